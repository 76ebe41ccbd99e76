"""Folders and zips as Flatland's tools leave them."""

import json
import pickle
import shutil

import pandas as pd
import pytest
from flatland.envs.observations import FullEnvObservation
from flatland.envs.persistence import RailEnvPersister
from flatland.trajectories.policy_runner import PolicyRunner

from maze_rail import InputError
from maze_rail.scenarios import corridor, level, saved_files
from maze_rail.submission import FlatlandPolicy

DRAWN = json.dumps({"gridDimensions": {"rows": 1, "cols": 1}, "grid": [[0]], "overpasses": []})


def save_steps(folder, seed, **steps):
    folder.mkdir(exist_ok=True)
    env = level(0, seed).build()
    for name, step in steps.items():
        while env._elapsed_steps < step:
            env.step({0: 2})
        RailEnvPersister.save(env, folder / f"{name}.pkl")


@pytest.mark.parametrize("packed", [False, True])
def test_a_trajectory_gives_its_scenario_and_names_the_rest(tmp_path, packed):
    (folder := tmp_path / "trajectory").mkdir()
    env = level(0, 1000, trains=2).build(FullEnvObservation())
    PolicyRunner.create_from_policy(
        FlatlandPolicy("greedy"), folder, env=env, snapshot_interval=1, ep_id="trip", end_step=20
    )
    (folder / "latlon.pkl").write_bytes(pickle.dumps({(3, 4): (47.35, 7.91)}))
    pd.DataFrame({"step": [1]}).to_pickle(folder / "log.pkl")
    (folder / "drawn.json").write_text(DRAWN)
    (folder / "settings.json").write_text("{}")
    given = shutil.make_archive(folder, "zip", folder) if packed else folder
    with pytest.warns(UserWarning, match="skipping") as said:
        assert [each.name for each in saved_files(given)] == ["serialised_state/trip"]
    text = " ".join(str(each.message) for each in said)
    for name in "latlon.pkl", "log.pkl", "drawn.json", "trip_step0001.pkl", "trip_step0020.pkl":
        assert name in text
    assert "settings" not in text


def test_of_one_episode_only_the_earliest_file_is_played_whatever_its_name(tmp_path):
    save_steps(tmp_path, 1000, morning=3, evening=9)
    save_steps(tmp_path, 1001, other=5)
    with pytest.warns(UserWarning, match="evening.pkl: later steps"):
        assert [each.name for each in saved_files(tmp_path)] == ["morning", "other"]
        assert len(saved_files([tmp_path, tmp_path / "evening.pkl"])) == 3


def test_a_stray_file_is_refused_if_it_is_named_or_alone(tmp_path):
    (tmp_path / "latlon.pkl").write_bytes(pickle.dumps({}))
    with pytest.raises(InputError, match=r"no scenario\. latlon\.pkl: it is not a Flatland"):
        saved_files(tmp_path)
    save_steps(tmp_path, 1000, sound=0)
    with pytest.raises(InputError, match=r"latlon\.pkl: it is not a Flatland"):
        saved_files([tmp_path / "sound.pkl", tmp_path / "latlon.pkl"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_drawing_gets_the_way_to_a_scenario(tmp_path, encoding):
    (path := tmp_path / "drawn.json").write_text(DRAWN, encoding)
    for read, given in (saved_files, path), (saved_files, tmp_path), (corridor, path):
        with pytest.raises(InputError, match=r"drawing tool.*create_pkl=True"):
            read(given)
