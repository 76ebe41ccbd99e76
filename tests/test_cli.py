import importlib.metadata
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import torch
import yaml

import maze_rail
from maze_rail.cli import main
from maze_rail.cli.commands import COMMANDS
from maze_rail.cli.composition import from_overrides
from maze_rail.cli.overrides import prepared, with_folders

TINY = ["coordinators=[deadlock-avoidance]", "levels=[0]", "seeds=1", "workers=1"]
MINE = ["coordinators=[mine]", "+coordinator.mine._target_=tests.samples.Steady"]
OWN_MODULE = """
from maze_rail import Coordinator

class Constant(Coordinator):
    def __init__(self, action):
        self.action = action

    def act(self, state):
        return [self.action] * len(state.trains)
"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_examples_and_imports_nothing_heavy(name):
    command = [sys.executable, "-X", "importtime", "-m", "maze_rail", *name.split("/"), "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert f"examples:\n  maze-rail {name.replace('/', ' ')}" in done.stdout
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "maze_rail.cli" in imported
    assert not imported & {"flatland", "hydra", "numba", "numpy", "torch"}


@pytest.mark.parametrize("name", COMMANDS)
def test_the_examples_in_the_help_are_valid_settings(name):
    schema = COMMANDS[name].load().schema
    for example in COMMANDS[name].examples:
        words = [word for word in shlex.split(example) if word != "--multirun"]
        if "--multirun" in example:
            words = [word if "[" in word else word.partition(",")[0] for word in words]
        assert isinstance(from_overrides(name, schema, prepared(with_folders(words))), schema)


def test_every_public_name_can_be_imported():
    assert [getattr(maze_rail, name).__name__ for name in maze_rail.__all__] == maze_rail.__all__


def test_the_version_is_the_installed_one():
    assert maze_rail.__version__ == importlib.metadata.version("maze-rail")


def test_evaluate_prints_tables_and_leaves_one_folder(capsys):
    words = [*TINY, *MINE, "coordinators=[mine,deadlock-avoidance]", "seeds=2", "baseline=mine"]
    assert main(["evaluate", *words]) == 0
    (folder,) = Path("runs").iterdir()
    assert [path.name for path in Path().iterdir()] == ["runs"]
    written = {path.name for path in folder.glob("[!.]*")}
    assert written == {"config.yaml", "episodes.csv", "report", "report.html"}
    config = yaml.safe_load((folder / "config.yaml").read_text())
    assert config["coordinator"]["mine"] == {"_target_": "tests.samples.Steady"}
    assert len(pd.read_csv(folder / "episodes.csv")) == 4
    printed = capsys.readouterr().out
    assert "level-0: 2 episodes, mean ± 95% interval" in printed
    assert "level-0: minus mine, paired" in printed


def test_a_users_own_module_and_config_folder_reach_the_workers():
    Path("my_own.py").write_text(OWN_MODULE)
    Path("my conf/coordinator").mkdir(parents=True)
    Path("my conf/coordinator/idle.yaml").write_text("_target_: my_own.Constant\naction: 2\n")
    words = ["coordinators=[idle]", "coordinator.idle.action=0", "seeds=2", "workers=2"]
    assert main(["evaluate", *TINY, "--config-dir", "my conf", *words, "output=é, b"]) == 0
    assert pd.read_csv("é, b/episodes.csv")["cancelled"].tolist() == [1, 1]


def test_torch_is_seeded_in_a_workers_first_episode():
    Path("my_rng.py").write_text(
        "import torch\nfrom tests.samples import Steady\n"
        "class Rng(Steady):\n    def counters(self): return {'roll': torch.rand(1).item()}\n"
    )
    words = ["coordinators=[rng]", "+coordinator.rng._target_=my_rng.Rng", "workers=2"]
    assert main(["evaluate", *TINY, *words, "first_seed=7", "output=run"]) == 0
    expected = torch.rand(1, generator=torch.Generator().manual_seed(7)).item()
    assert pd.read_csv("run/episodes.csv")["roll"].item() == pytest.approx(expected)


def test_each_job_of_a_sweep_has_its_own_folder():
    assert main(["evaluate", "--multirun", *TINY, "map.trains=2,3", "output=sweep"]) == 0
    scenarios = [pd.read_csv(f"sweep/{job}/episodes.csv")["scenario"][0] for job in (0, 1)]
    assert scenarios == ["level-0 trains=2", "level-0 trains=3"]
    assert main(["evaluate", "--multirun", *TINY, "map.trains=2,3", "output=sweep"]) == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["coordinators=[deadlock-avoid]"], "Did you mean 'deadlock-avoidance'?"),
        (["coordinator=slots"], "write coordinators=[slots]"),
        (["levels=[7]"], "Choose from: 0, 1, 2, 3, 4"),
        (["levels=[0,0]"], "lists 0 twice"),
        (["levels=[]"], "nothing to play"),
        (["seed=3"], "Did you mean 'seeds'?"),
        (["seeds=0"], "1 or more"),
        (["engine=tween"], "Choose from: flatland, twin"),
        (["rewards=ecml"], "Did you mean 'ecml2026'?"),
        (["experiment=quick"], "Choose from: learned-vs-consensus."),
        (["coordinators=[central]", "coordinator.central.audit=no"], "true or false"),
        (["baseline=greedy"], "Unknown baseline"),
        (["map.width=15", "map.height=15"], "cannot generate"),
        (["+map.seed=1"], "Unknown map key"),
        (["files=[absent.pkl]"], "absent.pkl"),
        (["files=[a.pkl]", "levels=null", "map.trains=3"], "change levels only"),
        (["first_only=true"], "suite=FILE.csv"),
        (["checkpoint=somewhere"], "takes one"),
        ([*MINE, "+coordinator.mine.checkpoint=null", "checkpoint=missing"], "no checkpoint"),
        ([*MINE, "coordinator.mine.action=1"], "begin the override with +"),
        (["--config-dir", "absent"], "not a folder"),
        (["--multirun", "map.trains=3,0"], "trains must be"),
        (["--multirun", "output=a,b"], "one output"),
        (["seeds=1,2"], "add --multirun"),
        (["--multirun", "seeds=interval(1,2)"], "does not support"),
        (["--multirun", "hydra/launcher=slurm"], "install its plugin"),
        (["--config-name", "absent"], "no absent.yaml"),
        (["--cfg", "job", "engine=tween"], "Choose from: flatland, twin"),
        (["--resolve"], "Add --cfg job"),
        (["delays=10"], "files or a suite"),
        (["rewards=tests.samples.Steady"], "no reward class"),
        (["logger=wandb", "project=a/b/c"], "team/name"),
    ],
)
def test_bad_input_gets_a_short_message_before_any_work(words, message, capsys):
    assert main(["evaluate", *TINY, *words]) == 2
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert not list(Path().iterdir())
