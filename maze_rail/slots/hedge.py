"""Choosing, among plans in which everyone arrives, one that loses few trains to a malfunction.

A plan is put to the test on the twin: at every other step, each train in turn breaks down, the plan
is mended quickly, and the arrivals are counted. That takes the rate of malfunctions, never the
draws. It is dear, and pays where trains are few and malfunctions are most of what is lost.
"""

from typing import NamedTuple

import numpy as np

from maze_rail.jit import Array, allocating_kernel, by_reference, int64
from maze_rail.jit.rng import below
from maze_rail.rail.network import FAR
from maze_rail.rail.scenario import Scenario
from maze_rail.rail.state import State, Status, copy_state, earliest_entry, initial_state, off_map
from maze_rail.rail.step import step
from maze_rail.slots.follow import catch_up, drive
from maze_rail.slots.planning import (
    longest_first,
    plan_departures,
    release_waiting,
    seek_detours,
    timely_trains,
)
from maze_rail.slots.search import STEP, Workspace, departure, find_slot
from maze_rail.slots.table import Slots, blank_slots, book, copy_slots, new_slots, release

_STRIDE = 2  # steps between trial breakdowns
_LENGTHS = 3  # of a trial breakdown: short, middling and long, in rotation


@by_reference
class World(NamedTuple):
    state: State
    slots: Slots


@by_reference
class Rig(NamedTuple):
    calm: World  # the plan, played without a malfunction
    struck: World  # a copy, after one
    candidate: Slots
    order: Array
    spare: Array


def new_rig(scenario: Scenario) -> Rig:
    calm, struck = (World(initial_state(scenario), new_slots(scenario)) for _ in range(2))
    return Rig(calm, struck, new_slots(scenario), longest_first(scenario), blank_slots(scenario))


@allocating_kernel
def hedge(
    scenario: Scenario,
    state: State,
    slots: Slots,
    space: Workspace,
    rig: Rig,
    rng: Array,
    tries: int,
) -> None:
    """Vary the slots of trains that have yet to depart, and keep the changes that test better."""
    best = expected_arrivals(scenario, state, slots, space, rig)
    for _ in range(tries):
        copy_slots(slots, rig.candidate)
        _vary(scenario, state, rig.candidate, space, rng)
        if timely_trains(scenario, state, rig.candidate) >= timely_trains(scenario, state, slots):
            score = expected_arrivals(scenario, state, rig.candidate, space, rig)
            if score > best:
                best = score
                copy_slots(rig.candidate, slots)


@allocating_kernel
def _vary(scenario: Scenario, state: State, slots: Slots, space: Workspace, rng: Array) -> None:
    """Plan a few trains again, by random tolls and now and then with a later start."""
    lanes, chosen = space.tolls.copy(), []
    for _ in range(1 + below(rng, 4)):
        train = below(rng, len(slots.visits))
        if off_map(state.trains[train]) and train not in chosen:
            release(scenario.network, slots, train)
            chosen.append(train)
    for train in chosen:
        roughness = 1 + STEP * below(rng, 5)
        for node in range(len(lanes)):
            space.tolls[node] = below(rng, roughness)
        start = earliest_entry(scenario, state, train) + (below(rng, 4) == 0) * below(rng, 8)
        request = departure(train, start, FAR, space.tariff.prices.limit, STEP)
        find_slot(scenario, state, slots, space, request, slots.visits[train])
        book(scenario.network, slots, train, slots.visits[train])
    for node in range(len(lanes)):
        space.tolls[node] = lanes[node]


@allocating_kernel
def expected_arrivals(
    scenario: Scenario, state: State, slots: Slots, space: Workspace, rig: Rig
) -> float:
    """The arrivals to expect of a plan, to first order in the chance of a malfunction."""
    calm, hazard, trains = rig.calm, scenario.hazard, len(slots.visits)
    copy_state(state, calm.state)
    copy_slots(slots, calm.slots)
    actions, none, rewards = np.zeros(trains, np.int8), np.zeros(trains, np.int32), np.zeros(trains)
    planned, lost = timely_trains(scenario, state, slots), 0
    while True:
        drive(scenario, calm.state, calm.slots, actions)
        if step(scenario, calm.state, actions, none, rewards):
            return planned - hazard.chance * _STRIDE * lost
        catch_up(scenario, calm.state, calm.slots, space)
        for train, now in enumerate(calm.state.trains):
            turn = calm.state.clock[0] + train
            if turn % _STRIDE == 0 and now.status != Status.DONE and not now.broken:
                share = (turn // _STRIDE % _LENGTHS + 0.5) / _LENGTHS
                steps = int(hazard.shortest + share * (hazard.longest - hazard.shortest))
                lost += planned - _after_breakdown(scenario, space, rig, train, steps)


@allocating_kernel
def _after_breakdown(scenario: Scenario, space: Workspace, rig: Rig, train: int, steps: int) -> int:
    state, slots = rig.struck.state, rig.struck.slots
    copy_state(rig.calm.state, state)
    copy_slots(rig.calm.slots, slots)
    state.trains[train].broken = steps
    if off_map(state.trains[train]):
        release(scenario.network, slots, train)
    else:
        release_waiting(scenario, state, slots)
        catch_up(scenario, state, slots, space)
        seek_detours(scenario, state, slots, space, rig.spare)
    plan_departures(scenario, state, slots, space, rig.order, int64(STEP))
    return timely_trains(scenario, state, slots)
