"""Which trains to plan again together."""

from enum import IntEnum

from maze_rail.jit import Array, inline, subroutine
from maze_rail.jit.rng import below
from maze_rail.rail.network import FAR, NOWHERE
from maze_rail.rail.scenario import Scenario, cells_to_go, steps_for
from maze_rail.rail.state import State, Status, earliest_entry, off_map
from maze_rail.slots.planning import soonest_arrival
from maze_rail.slots.table import Slots, arrival, exists, length
from maze_rail.slots.timing import held_until, leg_after

_DRAWS = 4  # trains looked at to find a much delayed one


class Kind(IntEnum):
    MISSED = 0  # a train that misses the horizon, and those in its way
    DELAYED = 1  # a delayed train, and those in its way
    PLACE = 2  # trains that follow each other through one block
    RANDOM = 3


@subroutine
def choose(
    scenario: Scenario,
    state: State,
    slots: Slots,
    free: Array,
    rng: Array,
    kind: int,
    group: Array,
) -> int:
    """Fill the front of `group` with distinct `free` trains yet to arrive. Returns how many."""
    if kind == Kind.RANDOM:
        count = 0
        for _ in range(len(group)):
            count = _add(free, group, count, _any_train(scenario, state, slots, free, rng))
        return count
    if kind == Kind.PLACE:
        return _around_a_place(
            scenario, slots, free, rng, _any_train(scenario, state, slots, free, rng), group
        )
    train = missed_train(scenario, state, slots, free, rng) if kind == Kind.MISSED else -1
    if train < 0:
        train = _delayed_train(scenario, state, slots, free, rng)
    return in_the_way(scenario, state, slots, free, rng, train, group) if train >= 0 else 0


@inline
def _add(free: Array, group: Array, count: int, train: int) -> int:
    if train < 0 or not free[train] or count == len(group):
        return count
    for index in range(count):
        if group[index] == train:
            return count
    group[count] = train
    return count + 1


@subroutine
def _any_train(scenario: Scenario, state: State, slots: Slots, free: Array, rng: Array) -> int:
    """A train that holds a slot, or -1."""
    trains = len(slots.visits)
    for _ in range(2 * trains):
        train = below(rng, trains)
        if free[train] and exists(slots.visits[train]) and slots.visits[train, 0].leave != FAR:
            return train
    return -1


@subroutine
def missed_train(scenario: Scenario, state: State, slots: Slots, free: Array, rng: Array) -> int:
    """A train that misses the horizon only because of others, or -1."""
    chosen, seen = -1, 0
    for train in range(len(slots.visits)):
        slot = slots.visits[train]
        if state.trains[train].status == Status.DONE or (exists(slot) and slot[0].leave == FAR):
            continue
        soonest = soonest_arrival(scenario, state, train)
        if free[train] and soonest <= scenario.horizon < arrival(slot):
            seen += 1
            chosen = train if below(rng, seen) == 0 else chosen
    return chosen


@inline
def _delayed_train(scenario: Scenario, state: State, slots: Slots, free: Array, rng: Array) -> int:
    chosen, worst = -1, -1
    for _ in range(1 + below(rng, _DRAWS)):
        train = _any_train(scenario, state, slots, free, rng)
        if train >= 0:
            delay = arrival(slots.visits[train]) - soonest_arrival(scenario, state, train)
            if delay > worst:
                chosen, worst = train, delay
    return chosen


@inline
def in_the_way(
    scenario: Scenario,
    state: State,
    slots: Slots,
    free: Array,
    rng: Array,
    train: int,
    group: Array,
) -> int:
    """A train and those that it meets on a random run that would get it there sooner."""
    network, now = scenario.network, state.trains[train]
    soonest = soonest_arrival(scenario, state, train)
    spare = max(min(arrival(slots.visits[train]), scenario.horizon) - soonest, 0)
    node, leg, time = now.node, slots.legs[train], state.clock[0] + now.broken
    if off_map(now):
        wait = below(rng, spare + 1)
        node, time = scenario.trains[train].origin, earliest_entry(scenario, state, train) + wait
        spare -= wait
    spare, dwell = min(spare, below(rng, 8)), steps_for(scenario, train, 1, 0)

    count = _add(free, group, 0, train)
    while count < len(group):
        leg = leg_after(scenario, train, leg, node)
        block, leave = (
            network.nodes[node].block,
            max(time + dwell, held_until(scenario, train, leg)),
        )
        for booking in slots.bookings[block, : slots.counts[block]]:
            if booking.enter <= leave and time < booking.leave != FAR:
                count = _add(free, group, count, booking.train)
        cells, side = cells_to_go(scenario, leg, node), below(rng, 2)
        if not 0 < cells < FAR:
            break
        ahead = network.exits[node, side]
        if ahead == NOWHERE or (cells_to_go(scenario, leg, ahead) + 1 - cells) * dwell > spare:
            ahead = network.exits[node, 1 - side]
        spare -= (cells_to_go(scenario, leg, ahead) + 1 - cells) * dwell
        node, time = ahead, leave
    return count


@inline
def _around_a_place(
    scenario: Scenario, slots: Slots, free: Array, rng: Array, train: int, group: Array
) -> int:
    if train < 0:
        return 0
    slot = slots.visits[train]
    block = scenario.network.nodes[slot[below(rng, length(slot))].node].block
    row, count = slots.bookings[block, : slots.counts[block]], 0
    for booking in row[below(rng, max(len(row) - len(group), 0) + 1) :]:
        if booking.leave != FAR:
            count = _add(free, group, count, booking.train)
    return count
