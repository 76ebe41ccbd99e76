"""Passing a delay on to the trains behind it.

If the order of trains through every block is kept, no delay can cause a deadlock (Ma, Kumar and
Koenig, "Multi-Agent Path Finding with Delay Probabilities").
"""

import numpy as np

from maze_rail.jit import allocating_kernel, inline
from maze_rail.rail.network import FAR, NOWHERE
from maze_rail.rail.scenario import Scenario
from maze_rail.rail.state import State, earliest_entry, off_map
from maze_rail.slots.table import Slots, book_all, exists
from maze_rail.slots.timing import earliest_leave


@inline
def next_move(scenario: Scenario, state: State, slots: Slots, train: int) -> tuple[int, int]:
    """The visit that a train enters next, and the first step in which it is able to."""
    if off_map(state.trains[train]):
        return 0, earliest_entry(scenario, state, train)
    halts = slots.visits[train, 0].leg > slots.legs[train]
    return 1, earliest_leave(scenario, state, train, halts)


@allocating_kernel
def retime(scenario: Scenario, state: State, slots: Slots) -> None:
    """Move every visit later by just as much as its train and the trains before it need."""
    network, visits, trains = scenario.network, slots.visits, len(slots.visits)
    free = np.zeros(network.blocks, np.int64)  # when the last train so far leaves each block
    ahead = np.zeros(trains, np.int64)  # each train's first visit that has not been moved
    able = np.zeros(trains, np.int64)  # when it can enter that
    due = np.full(trains, FAR)  # when it was to
    for train in range(trains):
        if exists(visits[train]) and visits[train, 0].leave != FAR:
            ahead[train], able[train] = next_move(scenario, state, slots, train)
            due[train] = visits[train, ahead[train]].enter

    # Taking moves in their old order keeps it. Those of one step may wait for each other in a ring.
    while due.min() != FAR:
        movers = np.flatnonzero(due == due.min())
        changed = True
        while changed:
            changed = False
            for train in movers:
                visit = visits[train, ahead[train]]
                visit.enter = max(visit.enter, able[train], free[network.nodes[visit.node].block])
                if ahead[train]:
                    before = visits[train, ahead[train] - 1]
                    block = network.nodes[before.node].block
                    changed |= free[block] != visit.enter
                    before.leave = free[block] = visit.enter
        for train in movers:
            visit, following = visits[train, ahead[train]], visits[train, ahead[train] + 1]
            ahead[train], able[train] = ahead[train] + 1, visit.enter + visit.dwell
            due[train] = FAR if following.node == NOWHERE else following.enter
            if following.node == NOWHERE:
                visit.leave = free[network.nodes[visit.node].block] = visit.enter + 1

    book_all(network, slots, visits)
