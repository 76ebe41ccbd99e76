import gc
import runpy
import weakref
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from flatland.envs.persistence import RailEnvPersister

from maze_rail import InputError, evaluate
from maze_rail.coordinators.greedy import Greedy
from maze_rail.evaluation.episode import fresh_env, play
from maze_rail.evaluation.reading import read_episodes
from maze_rail.rail import Status, Twin
from maze_rail.scenarios import level, reward_class
from maze_rail.submission import FlatlandPolicy
from tests.samples import Erratic, Steady

REFEREE = Path(__file__).parents[3] / "shared" / "referee.py"
METRICS = ["success", "deadlock", "cancelled", "delay", "reward"]
MIXED = ["greedy", "deadlock-avoidance", Erratic, Steady]
SMALL = {"levels": [1], "seeds": 2, "first_seed": 1000, "map": {"malfunction_interval": 100}}


@pytest.fixture(scope="module")
def episodes():
    return evaluate(MIXED, **SMALL)


@pytest.fixture(scope="module")
def referee():
    if not REFEREE.is_file():
        pytest.skip("the referee is absent")
    return runpy.run_path(str(REFEREE))


def test_there_is_a_row_for_each_episode_and_a_fate_for_each_train(episodes):
    names = ["greedy", "deadlock-avoidance", "Erratic", "Steady"]
    assert episodes["coordinator"].tolist() == names * 2
    assert episodes["seed"].tolist() == [1000] * 4 + [1001] * 4
    fates = episodes[["success", "deadlock", "cancelled", "en_route"]]
    assert fates.sum(axis=1).tolist() == pytest.approx([1] * 8)
    assert episodes.dropna(subset="decisions")["coordinator"].tolist() == ["Steady"] * 2


def test_the_twin_gives_the_same_numbers(episodes):
    on_twin = evaluate(MIXED, engine="twin", **SMALL)
    pd.testing.assert_frame_equal(on_twin[METRICS], episodes[METRICS], rtol=1e-12)
    assert on_twin["engine"].tolist() == ["twin", "flatland", "twin", "twin"] * 2


def test_two_workers_save_what_one_returns(episodes, tmp_path):
    evaluate(MIXED, workers=2, output=tmp_path, **SMALL)
    saved = read_episodes(tmp_path)
    pd.testing.assert_frame_equal(saved.drop(columns="seconds"), episodes.drop(columns="seconds"))


def test_a_reused_map_plays_step_for_step_like_a_new_one():
    recipe = level(
        2, 1003, "fractional", trains=8, malfunction_interval=60, line_length=3, p_level_free=1
    )

    def history(env):
        scores = play(env, Steady())
        return env.cur_episode, scores["reward"], env.resource_map.level_free_positions

    expected = history(recipe.build(rewards=reward_class("ecml2026")))
    assert any(train[3] for trains in expected[0] for train in trains), "nothing broke down"
    for _ in range(2):
        assert history(fresh_env(recipe, "ecml2026")) == expected


def test_past_maps_are_not_kept_in_memory():
    env = fresh_env(level(0, 1500), "default")
    play(env, Steady())
    track = weakref.ref(env.rail)
    del env
    for seed in 1501, 1502:
        fresh_env(level(0, seed), "default")
    gc.collect()
    assert track() is None


@pytest.mark.parametrize(("name", "speeds"), [("greedy", "fractional"), ("official", "constant")])
def test_the_referee_agrees(referee, name, speeds):
    ours, theirs = ("deadlock-avoidance", "official-dla") if name == "official" else (name, name)
    rows = evaluate([ours], levels=[2], seeds=2, first_seed=1000, speeds=speeds)
    for row in rows.to_dict("records"):
        verdict = referee["episode"]((theirs, 2, row["seed"], speeds))
        assert [row[key] for key in METRICS] == pytest.approx([verdict[key] for key in METRICS])


def test_the_referee_agrees_on_a_saved_file(referee, tmp_path):
    path = tmp_path / "saved.pkl"
    RailEnvPersister.save(level(1, 1000, malfunction_interval=100).build(), str(path))
    (row,) = evaluate(["greedy"], files=[path]).to_dict("records")
    verdict = referee["play"](referee["load_env"](path), FlatlandPolicy("greedy"))
    assert [row[key] for key in METRICS] == pytest.approx([verdict[key] for key in METRICS])


def test_files_and_suites_take_the_place_of_the_levels(tmp_path):
    RailEnvPersister.save(level(0, 1000).build(), str(tmp_path / "mine.pkl"))
    (tmp_path / "suite.csv").write_text(
        "test_id,env_id,n_agents,x_dim,y_dim,n_cities,max_rail_pairs_in_city,seed,grid_mode,"
        "max_rails_between_cities,malfunction_duration_min,malfunction_duration_max,"
        "malfunction_interval,speed_ratios\n"
        "T,A,2,30,30,2,2,1000,False,2,20,50,540,constant\n"
        "T,B,2,30,30,2,2,1001,False,2,20,50,540,constant\n"
    )
    rows = evaluate(
        [Steady], files=[tmp_path / "mine.pkl"], suite=tmp_path / "suite.csv", first_only=True
    )
    assert rows["scenario"].tolist() == ["mine", "T/A"]


def test_the_rewards_can_be_chosen():
    idle = {"coordinator": {"Steady": {"action": 0}}, "levels": range(1), "seeds": 1}
    default, strict = (
        evaluate([Steady], rewards=name, **idle)["reward"][0] for name in ("default", "ecml2026")
    )
    assert strict < default < 1


def test_a_coordinators_own_checkpoint_goes_before_the_common_one(tmp_path):
    settings = {"coordinator": {"Steady": {"checkpoint": "own"}}, "checkpoint": "missing"}
    evaluate([Steady], levels=[0], seeds=1, output=tmp_path, **settings)
    assert "    checkpoint: own\n" in (tmp_path / "config.yaml").read_text()


def test_the_ceiling_is_what_each_train_achieves_alone():
    recipe = level(0, 1001, "fractional", malfunction_interval=120)
    alone = []
    for train in range(recipe.trains):
        twin, greedy = Twin(recipe.build()), Greedy()
        greedy.reset(twin.scenario)
        while not twin.done:
            twin.step(greedy.act(twin.state) * (np.arange(recipe.trains) == train))
        alone.append(twin.state.trains[train].status == Status.DONE)
    assert 0 < np.mean(alone) < 1
    assert play(recipe.build(), Steady(action=0))["ceiling"] == np.mean(alone)


def test_an_object_or_an_unknown_keyword_is_refused():
    with pytest.raises(InputError, match="a name or a class"):
        evaluate([Steady()])
    with pytest.raises(InputError, match="Did you mean 'levels'"):
        evaluate([Steady], level=0)
