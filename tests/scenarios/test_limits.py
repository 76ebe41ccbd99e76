import pickle
import random
import subprocess
import sys

import msgpack
import numpy as np
import pytest
from flatland.core.env_observation_builder import DummyObservationBuilder

from maze_rail import InputError
from maze_rail.rail import Twin
from maze_rail.scenarios.restore import restore
from tests.inputs.spellings import damaged
from tests.scenarios.test_allow_list import Call

# The cap is on top of what the imports take. The files would need gigabytes, or for ever.
UNDER_A_CAP = """
import pathlib, resource, sys
from maze_rail.scenarios import saved_files
taken = int(pathlib.Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (taken + 600 * 2**20,) * 2)
for path in sys.argv[1:]:
    try:
        print(saved_files(path))
    except ValueError as error:
        print(error)
"""


def doubled(times):
    value = (0,)
    for _ in range(times):
        value = value, value
    return value


def hostile_files():
    start, row = b"\x80\x04", list(range(50_000))
    yield "values", start + pickle.EMPTY_SET * 30_000_000
    yield "values", start + pickle.MARK * 30_000_000
    yield "values", pickle.dumps({"grid": [[0]], "agents": doubled(40)})
    yield "values", pickle.dumps({"grid": Call(set, [doubled(40)])})
    yield "values", pickle.dumps({"grid": [Call(set, row) for _ in range(5000)]})
    yield "values", pickle.dumps({"grid": np.empty((10**12, 0), np.uint8)})
    yield "values", b"\x81\xa4grid\xdd" + (30_000_000).to_bytes(4, "big") + b"\x80" * 30_000_000
    deep = pickle.NONE + pickle.TUPLE1 * 500_000  # hashing it would overflow the stack
    yield "nests", start + pickle.EMPTY_DICT + deep + pickle.NONE + pickle.SETITEM + pickle.STOP
    yield "nests", b"\x81\xa4grid" + b"\x91" * 100_000
    yield "bytearray", b"\x80\x05" + pickle.BYTEARRAY8 + (2**34).to_bytes(8, "little")
    yield "digits", pickle.dumps({"grid": 1 << 8_000_000})


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_file_past_a_limit_is_refused_under_a_cap_on_memory(tmp_path):
    causes, paths = [], []
    for number, (cause, data) in enumerate(hostile_files()):
        causes.append(cause)
        paths.append(tmp_path / f"{number}.pkl")
        paths[-1].write_bytes(data)
    command = [sys.executable, "-c", UNDER_A_CAP, *paths]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    for cause, line in zip(causes, said.splitlines(), strict=True):
        assert cause in line.partition(".pkl")[2]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("pack", [pickle.dumps, msgpack.packb])
def test_a_damaged_file_is_refused_or_plays_on_the_twin_as_on_flatland(saved_state, pack):
    state = {key: saved_state[key] for key in ("grid", "agents", "max_episode_steps")}
    if pack is msgpack.packb:
        trains = [
            (a.initial_position, a.initial_direction, a.targets[0][0]) for a in state.pop("agents")
        ]
        state["agents_static"] = trains
    rng, data, played = random.Random(0), pack(state), 0
    for _ in range(250):
        try:
            env = restore(damaged(data, rng), seed=0)
            twin = Twin(env)
        except InputError:
            continue
        played += 1
        env.obs_builder = DummyObservationBuilder()
        for _ in range(3):
            env.step(dict.fromkeys(env.get_agent_handles(), 2))
            twin.step([2] * len(env.agents))
        assert twin.state.trains["status"].tolist() == [train.state.value for train in env.agents]
    assert 0 < played < 250
