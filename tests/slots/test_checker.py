"""The checker must be able to fail."""

import pytest

from maze_rail.rail import Twin
from maze_rail.slots.checker import check_plan
from tests.helpers import E, W, drawn_env

EAST = {"start": (0, 1, E), "target": (0, 4)}
WEST = {"start": (0, 4, W), "target": (0, 1)}
STOPPING = EAST | {"stops": [([(0, 2, E)], 9, 7)]}


def faults(*trains_and_paths):
    """A path maps columns to the steps of entering them."""
    trains, paths = zip(*trains_and_paths, strict=True)
    twin = Twin(drawn_env("╶────╴", trains))
    twin.scenario.trains["keeps_stops"] = True
    node_at = twin.scenario.network.node_at
    plan = {
        train: [
            (node_at[0, column, trains[train]["start"][2]], step) for column, step in path.items()
        ]
        for train, path in enumerate(paths)
    }
    return check_plan(twin.scenario, twin.state, plan)


RUN = {1: 2, 2: 3, 3: 4, 4: 5}


def test_trains_may_follow_nose_to_tail():
    assert faults((EAST, RUN), (EAST, {1: 3, 2: 4, 3: 5, 4: 6})) == []


def test_a_stop_served_on_time_passes():
    assert faults((STOPPING, {1: 2, 2: 3, 3: 7, 4: 8})) == []


@pytest.mark.parametrize(
    ("plan", "fault"),
    [
        ([(EAST, {1: 2, 2: 3, 3: 6, 4: 7}), (EAST, {1: 3, 2: 5, 3: 7, 4: 8})], "all hold"),
        ([(EAST, RUN), (WEST, {4: 5, 3: 6, 2: 7, 1: 8})], "all hold"),
        ([(EAST, RUN), (WEST, {4: 2, 3: 3, 2: 4, 1: 5})], "swap"),
        ([(EAST, {1: 1, 2: 2, 3: 3, 4: 4})], "departs too early"),
        ([(EAST | {"depart": 2}, RUN)], "departs too early"),
        ([(EAST, {1: 2, 3: 3, 4: 4})], "no track"),
        ([(EAST, {2: 2, 3: 3, 4: 4})], "does not start"),
        ([(EAST, {1: 2, 2: 3})], "does not end"),
        ([(EAST | {"speed": "1/2"}, {1: 2, 2: 4, 3: 5, 4: 7})], "too soon"),
        ([(STOPPING, {1: 2, 2: 6, 3: 7, 4: 8})], "does not halt"),
        ([(STOPPING, {1: 2, 2: 3, 3: 6, 4: 7})], "early"),
    ],
)
def test_each_kind_of_fault_is_found(plan, fault):
    (found,) = faults(*plan)
    assert fault in found
