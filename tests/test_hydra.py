"""Users' files of settings, Hydra's own options, and sweeps with its real plugins."""

import os
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

from maze_rail.cli import main
from tests.learning.tiny import STAGES, TINY

SMALL = "coordinators: [greedy]\nlevels: [0]\nseeds: 1\nworkers: 1\nmap: {trains: 2}\n"
HEADER = "# @package _global_\n"
OWN = "--config-dir", "own"
SWEEP = "evaluate", "-m", *OWN, "-cn", "small"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    save("own/small.yaml", SMALL)


def save(name, text, encoding="utf-8"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(text.encode(encoding))


def shown(capsys, *words):
    assert main(["evaluate", *OWN, "--cfg", "job", *words]) == 0
    return yaml.safe_load(capsys.readouterr().out)


def scenario(folder):
    return pd.read_csv(f"{folder}/episodes.csv")["scenario"].item()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (HEADER + SMALL, "utf-16"),
        (HEADER + SMALL, "utf-8-sig"),
        (f"{HEADER}# Zürich\n{SMALL}".replace("\n", "\r\n"), "cp1252"),
        (f"---\n# @author Ada Byron\n{HEADER}{SMALL}", "utf-8"),
        (SMALL, "utf-8"),
    ],
)
def test_an_experiment_is_read_as_editors_save_it(text, encoding, capsys):
    save("own/experiment/mine.yaml", text, encoding)
    assert shown(capsys, "+experiment=mine")["map"]["trains"] == 2
    assert [path.name for path in Path().iterdir()] == ["own"]


def test_a_value_in_an_old_encoding_is_not_misread(capsys):
    save("own/experiment/mine.yaml", "output: Zürich\n", "cp1252")
    assert main(["evaluate", *OWN, "experiment=mine"]) == 2
    assert "Save the file as UTF-8" in capsys.readouterr().err


def test_each_layer_of_settings_goes_over_the_one_before(capsys):
    keys = "seeds", "first_seed", "timeout", "workers"
    save("own/evaluate.yaml", yaml.dump(dict.fromkeys(keys, 1)))
    save("own/mine.yaml", yaml.dump(dict.fromkeys(keys[1:], 2) | {"defaults": ["evaluate"]}))
    save("own/experiment/learned-vs-consensus.yaml", yaml.dump(dict.fromkeys(keys[2:], 3)))
    settings = shown(capsys, "--config-name=mine", "experiment=learned-vs-consensus", "workers=4")
    assert [settings[key] for key in keys] == [1, 2, 3, 4]
    assert settings["baseline"] is None  # the shipped experiment was replaced, not merged


def test_the_printed_settings_serve_as_a_file_of_settings(capsys):
    settings = shown(capsys, "seeds=3", "coordinator.pp._target_=a.B")
    save("own/again.yaml", yaml.dump(settings))
    assert shown(capsys, "-cn", "again.yaml") == settings


def test_a_hydra_block_takes_effect():
    block = "hydra:\n  output_subdir: .hydra\n  run:\n    dir: seeds-${seeds}\n"
    save("own/experiment/mine.yaml", SMALL + block)
    assert main(["evaluate", *OWN, "experiment=mine"]) == 0
    assert scenario("seeds-1") == "level-0 trains=2"
    assert Path("seeds-1/.hydra/overrides.yaml").read_text() == "- experiment=mine\n"


def test_a_file_may_hold_a_whole_sweep():
    sweep = "{dir: out, subdir: 'with-${map.trains}'}"
    block = f"hydra: {{mode: MULTIRUN, sweep: {sweep}, sweeper: {{params: {{map.trains: '2,3'}}}}}}"
    save("own/mine.yaml", f"defaults: [small, _self_]\n{block}")
    assert main(["evaluate", *OWN, "-cn", "mine"]) == 0
    assert scenario("out/with-3") == "level-0 trains=3"
    assert main(["report", "out"]) == 0


def test_a_sweep_resumes_whole_from_anywhere_and_its_report_names_the_jobs(capsys):
    words = "coordinators=[slots]", "coordinator.slots.patience=0,5,9", "output=sweep"
    assert main([*SWEEP, *words]) == 0
    done = Path("sweep/0/episodes.csv").read_text()
    Path("sweep/1/episodes.csv").unlink()
    shutil.rmtree("sweep/2")
    Path("elsewhere").mkdir()
    Path("sweep").rename("elsewhere/moved")
    os.chdir("elsewhere")
    assert main(["evaluate", "resume=moved", "seeds=2"]) == 2
    assert "seeds differs" in capsys.readouterr().err
    assert main(["train", "resume=moved"]) == 2
    assert main(["evaluate", "resume=moved", "workers=1"]) == 0
    assert Path("moved/0/episodes.csv").read_text() == done
    assert main(["report", "moved"]) == 0
    page = Path("moved/report.html").read_text("utf-8")
    assert all(f"slots (coordinator.slots.patience={n})" in page for n in (0, 5, 9))


def test_a_sweep_of_format_1_resumes():
    shared = ["coordinators=[slots]", "levels=[0]", "seeds=1", "workers=1", "output='old'"]
    jobs = {n: [*shared, f"coordinator.slots.patience={n + 4}"] for n in (0, 1)}
    save("old/config.yaml", yaml.dump({"jobs": jobs}))
    assert main(["evaluate", *jobs[0], "output=old/0"]) == 0
    assert main(["evaluate", "resume=old"]) == 0
    for job in Path("old").glob("*/job.yaml"):
        job.unlink()
    assert main(["report", "old"]) == 0
    assert "slots (coordinator.slots.patience=5)" in Path("old/report.html").read_text("utf-8")


def test_a_failed_episode_fails_the_sweep():
    own = "coordinators=[mine]", "+coordinator.mine._target_=tests.samples.Faulty"
    assert main([*SWEEP, *own, "+coordinator.mine.step=0,9999"]) == 1


def test_submitit_runs_each_job_in_a_process_that_finds_the_users_modules():
    save(
        "own/process.py",
        "import os\nfrom maze_rail.coordinators.greedy import Greedy\n"
        "class Mine(Greedy):\n    def counters(self): return {'pid': os.getpid()}\n",
    )
    own = "coordinators=[mine]", "+coordinator.mine._target_=process.Mine"
    assert main([*SWEEP, *own, "hydra/launcher=submitit_local", "map.trains=2,3", "output=s"]) == 0
    assert [scenario(f"s/{job}") for job in (0, 1)] == ["level-0 trains=2", "level-0 trains=3"]
    assert len({os.getpid(), *(pd.read_csv(f"s/{n}/episodes.csv")["pid"][0] for n in (0, 1))}) == 3


def test_optuna_maximises_the_validation_score_and_resumes():
    short = [*TINY, "warm_start.episodes=0", *[f"{stage}.rounds=0" for stage in STAGES[2:]]]
    sweep = "hydra/sweeper=optuna", "hydra.sweeper.n_trials=3", "hydra.sweeper.n_jobs=1"
    words = "lateness=interval(0.0,9.0)", "refinement.rounds=1", "output=s"
    assert main(["train", "-m", *short, *sweep, *words]) == 0
    found = yaml.safe_load(Path("s/optimization_results.yaml").read_text())
    tried = [yaml.safe_load(Path(f"s/{n}/config.yaml").read_text())["lateness"] for n in range(3)]
    # Flatland's reward is a fine, so the least weight on it scores best.
    assert found["best_params"] == {"lateness": min(tried)}
    assert 0.5 < found["best_value"] <= 1
    shutil.rmtree("s/2")
    assert main(["train", "resume=s"]) == 0
    assert yaml.safe_load(Path("s/optimization_results.yaml").read_text()) == found
    assert sorted(path.name for path in Path("s").glob("[0-9]*")) == ["0", "1", "2"]
