from dataclasses import dataclass

import pytest

from maze_rail.cli.composition import from_overrides
from maze_rail.cli.overrides import prepared
from maze_rail.evaluation.config import EvaluateConfig
from maze_rail.inputs.errors import InputError
from maze_rail.learning.config import TrainConfig
from maze_rail.settings.config import from_keywords


@dataclass
class Oven:
    heat: int


@dataclass
class BakeConfig:
    oven: Oven
    files: list[str]
    output: str | None


@pytest.fixture
def bake(tmp_path):
    """A command with a config group, in a user's folder."""
    (tmp_path / "bake.yaml").write_text(
        "defaults: [_self_, {style: null}]\noven: {heat: 1}\nfiles: []\noutput: null\n"
    )
    (tmp_path / "style").mkdir()
    (tmp_path / "style" / "crisp.yaml").write_text("# @package _global_\noven: {heat: 9}\n")
    return lambda *words: from_overrides("bake", BakeConfig, prepared(words), tmp_path)


def test_overrides_go_over_a_group_which_goes_over_the_defaults(bake):
    assert bake() == BakeConfig(Oven(1), [], None)
    assert bake("style=crisp").oven == Oven(9)
    assert bake("style=crisp", "oven.heat=5").oven == Oven(5)


@pytest.mark.parametrize("name", ["quick", "gpu", "paper", "fine-tune"])
def test_python_gets_an_experiment_as_the_command_does(name):
    keywords = {"experiment": name, "search": {"depth": 7}, "ppo.rounds": 9}
    words = f"experiment={name}", "search.depth=7", "ppo.rounds=9"
    assert from_keywords("train", TrainConfig, keywords) == from_overrides(
        "train", TrainConfig, words
    )


@pytest.mark.parametrize("path", ["my runs/é (1), b", "Anne's", "007", "a=b", "a[1]", "C:\\a\\"])
def test_a_path_arrives_as_typed(bake, path):
    assert bake(f"output={path}").output == path


def test_hydras_own_quotes_and_null_still_work(bake):
    assert bake("files=['a,b', 'c']", "output=null") == BakeConfig(Oven(1), ["a,b", "c"], None)


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("style=crsp", "Unknown style 'crsp'. Did you mean 'crisp'"),
        ("ovn=1", "Did you mean 'oven'. Choose from: oven, files, output"),
        ("oven.hea=1", "Unknown oven key 'hea'. Did you mean 'heat'"),
        ("+oven.fan=1", "Unknown key 'fan'. Choose from: heat"),
        ("oven.heat=hot", "Bad value for oven.heat: .*Integer"),
        ("files=a.pkl", r"write files=\[a.pkl\]"),
        ("output=", "has no value"),
        ("oven", "Write key=value"),
    ],
)
def test_a_bad_override_is_explained(bake, word, message):
    with pytest.raises(InputError, match=message):
        bake(word)


def test_a_damaged_file_is_named(tmp_path):
    (tmp_path / "coordinator").mkdir()
    (tmp_path / "coordinator" / "mine.yaml").write_text("a: [")
    with pytest.raises(InputError, match=r"mine\.yaml, line 1: .*brackets"):
        from_overrides("evaluate", EvaluateConfig, folder=tmp_path)


def test_settings_for_a_coordinator_that_does_not_run_get_a_warning():
    overrides = ["coordinators=[deadlock-avoidance]", "+coordinator.mine._target_=a.B"]
    with pytest.warns(UserWarning, match="'mine' has settings, but will not run"):
        config = from_overrides("evaluate", EvaluateConfig, overrides)
    assert list(config.coordinator) == ["deadlock-avoidance"]


def test_gae_lambda_still_answers_to_its_released_name():
    for key in "gae_lambda", "smoothing":
        assert from_overrides("train", TrainConfig, [f"ppo.{key}=0.5"]).ppo.gae_lambda == 0.5
