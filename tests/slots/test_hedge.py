import numpy as np
import pytest

from maze_rail.coordinators import registry
from maze_rail.rail import Twin
from maze_rail.slots.hedge import expected_arrivals
from maze_rail.slots.table import plan_of
from tests.helpers import E, drawn_env

DOUBLE_TRACK = """
╶─┭────────────┮─╴
  ╰────────────╯
"""
TRAIN = {"start": (0, 1, E), "target": (0, 16)}


def planned(trains, hedges):
    twin = Twin(drawn_env(DOUBLE_TRACK, trains, 24, (0.002, 30, 40)))
    lns = registry.make("lns", hedges=hedges)
    lns.reset(twin.scenario)
    lns.act(twin.state)
    score = expected_arrivals(twin.scenario, twin.state, lns.slots, lns.space, lns.rig)
    return score, plan_of(lns.slots), twin.scenario.network.nodes["row"]


def test_a_lone_train_risks_only_its_own_steps():
    score, *_ = planned([TRAIN], 0)
    assert score == pytest.approx(np.exp(-0.002 * 17), abs=0.003)


def test_two_trains_take_separate_tracks_though_one_is_longer():
    (plain, together, rows), (hedged, apart, _) = (planned([TRAIN] * 2, n) for n in (0, 100))
    assert hedged > plain
    assert sorted(max(rows[node] for node, _ in path) for path in together.values()) == [0, 0]
    assert sorted(max(rows[node] for node, _ in path) for path in apart.values()) == [0, 1]
