import json

import pytest
import safetensors
import safetensors.numpy

from maze_rail import InputError
from maze_rail.cli import main
from maze_rail.learning.checkpoint import load_policy, save_policy
from maze_rail.learning.networks import Policy
from tests.learning.tiny import untrained


@pytest.fixture
def saved(tmp_path):
    save_policy(untrained(), tmp_path, {"seed": 3})
    return tmp_path / "policy.safetensors"


def header_of(path):
    with safetensors.safe_open(path, "numpy") as file:
        return json.loads(file.metadata()["maze_rail"])


def test_a_checkpoint_names_its_version_features_and_config(saved):
    header = header_of(saved)
    assert (header["format"], header["version"], header["config"]) == ("checkpoint", 2, {"seed": 3})
    assert len(header["features"]["routing"]) == 53
    assert load_policy(saved, Policy).router.embed.weight.equal(untrained().router.embed.weight)


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[:-100],
        lambda content: content[:-1] + bytes([content[-1] ^ 1]),
        lambda content: b"version https://git-lfs.github.com/spec/v1\n",
        lambda content: safetensors.numpy.save(safetensors.numpy.load(content)),
    ],
)
def test_a_damaged_checkpoint_is_refused_before_any_work(saved, damage, tmp_path, capsys):
    saved.write_bytes(damage(saved.read_bytes()))
    assert main(["evaluate", f"checkpoint={tmp_path}", f"output={tmp_path / 'out'}"]) == 2
    assert f"{saved} is damaged" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 99}, "upgrade"),
        ({"format": "dataset"}, "holds a dataset"),
        ({"features": {"routing": ["speed"]}}, "other features"),
        ({"sizes": {}}, "do not fit"),
    ],
)
def test_a_file_of_another_kind_says_so(saved, change, message):
    metadata = {"maze_rail": json.dumps(header_of(saved) | change)}
    saved.write_bytes(safetensors.numpy.save(safetensors.numpy.load_file(saved), metadata))
    with pytest.raises(InputError, match=message):
        load_policy(saved, Policy)
