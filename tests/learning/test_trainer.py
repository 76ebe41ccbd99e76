import shutil
import subprocess
import sys
import time

import pandas as pd
import pytest
from filelock import FileLock

import maze_rail
from maze_rail.cli import main
from maze_rail.learning import storage
from maze_rail.learning.checkpoint import load_policy, weights_of
from maze_rail.learning.dataset import load_datasets
from maze_rail.learning.networks import Policy
from maze_rail.learning.preparation import check
from maze_rail.settings.paths import CHECKPOINTS
from tests.learning.tiny import STAGES, TINY, config_of, untrained

COSTS = ["seconds", "episodes"]
NOTHING = [*TINY, "warm_start.episodes=0", *[f"{s}.rounds=0" for s in STAGES if s != "warm_start"]]


def outcome(folder):
    """All that a run learned and measured, but for what that cost."""
    _, facts = storage.load(folder / "state.safetensors", "training state")
    return facts["sha256"], pd.read_csv(folder / "metrics.csv").drop(columns=COSTS).to_csv()


def test_every_stage_runs_and_the_result_can_be_scored(trained):
    metrics = pd.read_csv(trained / "metrics.csv")
    assert tuple(metrics["stage"].unique()) == STAGES
    assert (metrics[metrics["round"] > 0]["samples"] > 0).all()
    scores = maze_rail.evaluate("maze", checkpoint=trained, levels=[1], seeds=1, first_seed=1000)
    assert scores["success"].item() > 0.5


def test_a_round_is_kept_only_if_it_validates_better(trained):
    for stage, rows in pd.read_csv(trained / "metrics.csv").groupby("stage"):
        if stage != "warm_start":
            better = rows["score"] > rows["score"].cummax().shift()
            assert rows["kept"].tolist()[1:] == better.tolist()[1:]


def test_a_killed_run_on_two_workers_resumes_to_the_same_result(trained, tmp_path):
    command = [sys.executable, "-m", "maze_rail", "train", *TINY, "workers=2", f"output={tmp_path}"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not list(tmp_path.glob("datasets/warm_start*")):
            time.sleep(0.01)
        process.kill()
    assert "routing_tuning" not in (tmp_path / "metrics.csv").read_text()
    assert main(["train", f"resume={tmp_path}", "workers=1"]) == 0
    assert outcome(tmp_path) == outcome(trained)


def test_another_seed_gives_another_result_in_a_sweep(trained, tmp_path):
    assert main(["train", "--multirun", *NOTHING, "seed=1,2", f"output={tmp_path}"]) == 0
    assert outcome_weights(tmp_path / "0") != outcome_weights(tmp_path / "1")


def outcome_weights(folder):
    return [array.tolist() for array in weights_of(load_policy(folder, Policy)).values()]


def test_stored_decisions_can_be_cloned_again_by_other_networks(trained, tmp_path):
    settings = [f"datasets=[{trained / 'datasets'}]", "network.dispatch_width=8"]
    assert main(["train", *NOTHING, *settings, f"output={tmp_path}"]) == 0
    policy = load_policy(tmp_path, Policy)
    assert policy.sizes.dispatch_width == 8
    first = untrained("network.dispatch_width=8", book_ahead=True)
    assert not policy.dispatcher.head.weight.equal(first.dispatcher.head.weight)
    assert not policy.router.head.weight.equal(first.router.head.weight)
    for data in load_datasets([trained / "datasets"]):
        assert data.labels["target"].sum(1) == pytest.approx(1)
        assert not data.labels["target"][data.inputs["action_mask"] == 0].any()


def test_a_new_run_can_start_from_a_checkpoint(trained, tmp_path):
    assert main(["train", *NOTHING, "seed=5", f"start_from={trained}", f"output={tmp_path}"]) == 0
    assert str(trained).encode() not in (tmp_path / "policy.safetensors").read_bytes()
    assert outcome_weights(tmp_path) == outcome_weights(trained)


def test_a_run_is_never_overwritten_or_changed(trained, tmp_path, capsys):
    folder = shutil.copytree(trained, tmp_path / "run")
    assert main(["train", *TINY, f"output={folder}"]) == 2
    assert "already holds a run" in capsys.readouterr().err
    assert main(["train", f"resume={folder}", "seed=1"]) == 2
    assert "seed differs" in capsys.readouterr().err
    with FileLock(folder / ".lock"):
        assert main(["train", f"resume={folder}"]) == 2
    assert "Another process" in capsys.readouterr().err
    assert main(["train", *TINY, f"output={folder}", f"resume={folder}"]) == 0
    assert outcome(folder) == outcome(trained)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("experiment=slow", "quick"),
        ("device=tpu", "auto, cpu, cuda, mps"),
        ("logger=csv", "local, wandb"),
        ("network.heads=5", "multiple of"),
        ("refinement.traffic=[{level:7}]", "0, 1, 2, 3, 4"),
        ("refinement.traffic=[]", "is empty"),
        ("cloning.learning_rate=-1", "cloning.learning_rate must be"),
        ("datasets=[nowhere]", "no dataset"),
        ("start_from=nowhere", "no checkpoint"),
        ("resume=nowhere", "no training run"),
    ],
)
def test_bad_settings_are_refused_before_any_work(setting, message, tmp_path, capsys):
    assert main(["train", setting, f"output={tmp_path / 'run'}"]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("name", ["stepwise", "paper"])
def test_the_stepwise_experiments_keep_to_the_papers_schedule(name):
    config = check(config_of(f"experiment={name}"))
    assert not config.book_ahead
    assert (config.curriculum.lessons[-1].level, config.curriculum.lessons[-1].trains) == (2, 15)
    assert {kind.level for kind in config.refinement.traffic} >= {1, 2, 3}


@pytest.mark.parametrize(
    ("setting", "books_ahead"),
    [
        *[(f"experiment={name}", True) for name in ("quick", "release", "gpu")],
        ("network.dispatch_width=64", True),
        ("slot_mask=false", False),
        ("network.shortcut=false", False),
        (f"start_from={CHECKPOINTS / 'maze-stepwise'}", False),
    ],
)
def test_trains_book_ahead_unless_a_setting_is_for_the_other_kind(setting, books_ahead):
    assert check(config_of(setting)).book_ahead == books_ahead


def test_every_stage_runs_step_by_step_too(tmp_path):
    assert main(["train", "experiment=stepwise", *TINY, f"output={tmp_path}"]) == 0
    metrics = pd.read_csv(tmp_path / "metrics.csv")
    assert {*metrics["stage"]} == {*STAGES}
    assert (metrics[metrics["round"] > 0]["samples"] > 0).all()
