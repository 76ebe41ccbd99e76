import os
import pickle
from fractions import Fraction

import msgpack
import numpy as np
import pytest
from flatland.envs.rail_env_action import RailEnvActions
from flatland.envs.step_utils.malfunction_handler import MalfunctionHandler

from maze_rail.inputs.errors import InputError
from maze_rail.scenarios.allow_list import decode

EFFECTS = "flatland.envs.malfunction_effects_generators"
CONDITIONAL = f"{EFFECTS}.ConditionalMalfunctionEffectsGenerator"
GROUP = "flatland.core.effects_generator.MultiEffectsGeneratorWrapped"


class Call:
    """Pickles as a call of the function."""

    def __init__(self, function, *arguments):
        self.call = function, arguments

    def __reduce__(self):
        return self.call


@pytest.mark.parametrize("pack", [pickle.dumps, msgpack.packb])
def test_code_in_a_pickle_or_in_a_msgpack_array_does_not_run(tmp_path, pack):
    data = pack({"grid": np.array([Call(os.mkdir, str(tmp_path / "ran"))])})
    with pytest.raises(InputError, match="not on the allow-list"):
        decode(data)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("function", [os.getcwd, np.load, eval])
def test_a_function_is_refused_by_name(function):
    with pytest.raises(InputError, match=rf"\.{function.__name__}, which is not on the allow-list"):
        decode(pickle.dumps({"grid": function}))


def test_a_file_cannot_alter_an_allowed_class():
    the_class = pickle.dumps(MalfunctionHandler, protocol=2).removesuffix(pickle.STOP)
    attributes = pickle.dumps((None, {"altered": 1}), protocol=2).removesuffix(pickle.STOP)
    with pytest.raises(InputError, match="a change to"):
        decode(the_class + attributes + pickle.BUILD + pickle.STOP)
    assert not hasattr(MalfunctionHandler, "altered")


@pytest.mark.parametrize("protocol", [3, 4])
def test_numbers_come_back_as_saved(protocol):
    array = np.asfortranarray(np.arange(6, dtype=">i4").reshape(2, 3))
    values = [np.float32(0.5), np.True_, Fraction(3, 5), {1}, RailEnvActions.MOVE_LEFT]
    state = {"grid": array, "values": values, "third": Call(Fraction, "1/3")}
    decoded = decode(pickle.dumps(state, protocol))
    assert decoded["grid"].tolist() == [[0, 1, 2], [3, 4, 5]]
    assert decoded["values"] == values
    assert decoded["third"] == Fraction(1, 3)


def conditional(**specs):
    return {"cls": CONDITIONAL, "specs": specs}


@pytest.mark.parametrize(
    ("effect", "cause"),
    [
        ({"cls": "my_lab.Storm"}, "the effects generator my_lab.Storm"),
        ({"cls": f"{EFFECTS}.resolve_type"}, "resolve_type"),
        (conditional(kwargs={"condition_pkg": "os", "condition_cls": "getcwd"}), "os.getcwd"),
        (conditional(kwargs={"condition": "os.getcwd"}), "argument condition"),
        (conditional(args=[1, 1, 1, 0, 1, "os.getcwd"]), "positional arguments"),
        ("my_lab.Storm", "stored as str"),
    ],
)
def test_names_stored_as_text_are_held_to_the_list(effect, cause):
    group = {"cls": GROUP, "specs": {"args": [effect]}}
    with pytest.raises(InputError, match=cause):
        decode(pickle.dumps({"grid": [[0]], "effects_generator": group}))


def test_a_group_that_holds_itself_is_refused():
    group = {"cls": GROUP, "specs": {"args": []}}
    group["specs"]["args"].append(group)
    with pytest.raises(InputError, match="over 32 effects generators"):
        decode(pickle.dumps({"grid": [[0]], "effects_generator": group}))
