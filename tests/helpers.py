"""Small maps drawn in text, and a step-by-step comparison of the twin with Flatland."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from flatland.envs.malfunction_generators import MalfunctionParameters, ParamMalfunctionGen
from flatland.envs.observations import FullEnvObservation
from flatland.envs.rail_env import RailEnv
from flatland.envs.rail_grid_transition_map import RailGridTransitionMap
from flatland.envs.rail_trainrun_data_structures import Waypoint
from flatland.envs.timetable_utils import Line, Timetable

from maze_rail.rail import Twin

PUBLIC_SCENARIOS = Path(__file__).parents[2] / "shared" / "scenarios"
needs_public_scenarios = pytest.mark.skipif(
    not PUBLIC_SCENARIOS.is_dir(), reason="the public scenario files are absent"
)

N, E, S, W = range(4)
# Each sign joins pairs of a cell's sides. A side joined to itself is a dead end.
SIGNS = {
    " ": [],
    "─": [(W, E)],
    "│": [(N, S)],
    "╭": [(S, E)],
    "╮": [(S, W)],
    "╰": [(N, E)],
    "╯": [(N, W)],
    "┼": [(W, E), (N, S)],
    "╪": [(W, E), (N, S)],  # level-free
    "╶": [(E, E)],
    "╴": [(W, W)],
    "╷": [(S, S)],
    "╵": [(N, N)],
    "┭": [(W, E), (W, S)],  # switches: the heavy arm is the stem
    "┮": [(W, E), (E, S)],
    "┵": [(W, E), (W, N)],
    "┶": [(W, E), (E, N)],
    "┥": [(W, N), (W, S)],  # symmetric
    "┝": [(E, N), (E, S)],
    "┽": [(W, N), (W, E), (W, S)],  # three-way
}

PASSING_LOOP = """
╶──┭───┮──╴
   ╰───╯
"""

YARD = """
     ╷
╶─┭──╪┮─┭───┮─╴
  ╰──┼╯ ╰─┮─╯
     ╰────╯
"""


def _cells(drawing):
    rows = drawing.strip("\n").split("\n")
    return {(r, c): sign for r, row in enumerate(rows) for c, sign in enumerate(row)}


def random_trains(drawing, count, seed, speeds=(1, 1, "1/2", "3/5"), stops=False):
    """Trains between random straight cells; with `stops`, every other one has a stop."""
    random = np.random.default_rng(seed)
    straight = [cell for cell, sign in _cells(drawing).items() if sign == "─"]
    trains = []
    for handle in range(count):
        start, target, stop = (straight[i] for i in random.choice(len(straight), 3, replace=False))
        trains.append(
            {
                "start": (*start, (E, W)[random.integers(2)]),
                "target": target,
                "speed": speeds[random.integers(len(speeds))],
                "depart": int(random.integers(10)),
                "stops": [([(*stop, E), (*stop, W)], 20, 25)] * (stops and handle % 2),
            }
        )
    return trains


def drawn_env(drawing, trains, horizon=60, malfunctions=None, seed=0, rewards=None):
    """A stock environment. A train is a dict of start, target, and optionally speed, depart,
    due and stops; a stop is (platforms, latest arrival, earliest departure)."""
    cells = _cells(drawing)
    grid = np.zeros(np.max(list(cells), axis=0) + 1, np.uint16)
    for cell, sign in cells.items():
        for one, other in SIGNS[sign]:
            for entered, left in (one, other), (other, one):
                grid[cell] |= 1 << (15 - 4 * ((entered + 2) % 4) - left)
    rail = RailGridTransitionMap(grid.shape[1], grid.shape[0], grid=grid)
    extras = {"level_free_positions": {cell for cell, sign in cells.items() if sign == "╪"}}

    def waypoints(train):
        stops = [[Waypoint(p[:2], p[2]) for p in stop[0]] for stop in train.get("stops", [])]
        start = Waypoint(train["start"][:2], train["start"][2])
        return [[start], *stops, [Waypoint(train["target"], heading) for heading in range(4)]]

    line = Line(
        {handle: waypoints(train) for handle, train in enumerate(trains)},
        [Fraction(train.get("speed", 1)) for train in trains],
    )
    timetable = Timetable(
        [[t.get("depart", 0), *[s[2] for s in t.get("stops", [])], None] for t in trains],
        [[None, *[s[1] for s in t.get("stops", [])], t.get("due", horizon)] for t in trains],
        horizon,
    )
    env = RailEnv(
        grid.shape[1],
        grid.shape[0],
        rail_generator=lambda *_: (rail, extras),
        line_generator=lambda *_: line,
        timetable_generator=lambda *_: timetable,
        number_of_agents=len(trains),
        malfunction_generator=ParamMalfunctionGen(
            MalfunctionParameters(*malfunctions or (0, 0, 0))
        ),
        obs_builder_object=FullEnvObservation(),
        rewards=rewards,
    )
    env.reset(random_seed=seed)
    return env


def assert_same_trains(env, twin):
    nodes = twin.scenario.network.nodes.tolist()
    lengths = twin.scenario.trains["cell_length"].tolist()
    for agent, train, length in zip(env.agents, twin.state.trains.tolist(), lengths, strict=True):
        status, node, broken, arrival, speed, progress, *_ = train
        place = (nodes[node][:2], nodes[node][2]) if node >= 0 else None
        assert (status, place, broken, arrival or None) == (
            agent.state.value,
            agent.current_configuration,
            agent.malfunction_handler.malfunction_down_counter,
            agent.arrival_time,
        ), f"train {agent.handle} in step {env._elapsed_steps}"
        assert Fraction(speed, length) == agent.speed_counter.speed
        assert Fraction(progress, length) == agent.speed_counter.distance


def play_in_lockstep(env, act, reread_at=None):
    """Play on Flatland and on the twin, which must agree at every step. Returns the twin."""
    twin = Twin(env)
    while not twin.done:
        if twin.state.now == reread_at:
            twin = Twin(env)
        actions = act(twin.state)
        _, rewards, dones, _ = env.step(dict(enumerate(np.asarray(actions).tolist())))
        np.testing.assert_allclose(twin.step(actions), np.array([*rewards.values()], float))
        assert twin.done == dones["__all__"]
        assert_same_trains(env, twin)
    return twin


def random_actions(seed, probabilities=(0.1, 0.15, 0.5, 0.15, 0.1)):
    random = np.random.default_rng(seed)
    return lambda state: random.choice(5, len(state.trains), p=probabilities)


def play(env, coordinator):
    """Play a coordinator on Flatland and on the twin at once. Returns the finished twin."""
    coordinator.reset(Twin(env).scenario)
    return play_in_lockstep(env, coordinator.act)
