import numpy as np
import pytest

from maze_rail.coordinators import registry
from maze_rail.rail import Twin
from maze_rail.slots.checker import check_plan
from maze_rail.slots.interlocking import request
from maze_rail.slots.table import copy_slots, new_slots, plan_of, replace_slots, visits_of
from tests.helpers import YARD, E, W, drawn_env, random_trains

LINE = "╶" + "─" * 9 + "╴"


def planned(env):
    twin, planner = Twin(env), registry.make("pp")
    planner.reset(twin.scenario)
    planner.act(twin.state)
    return twin.scenario, twin.state, planner.slots


def shifted(slots, train, steps):
    path = visits_of(slots.visits[train]).copy()
    path["enter"] += steps
    path["leave"] += steps
    return path


@pytest.mark.parametrize("seed", range(4))
def test_it_grants_a_slot_exactly_if_the_checker_finds_no_fault(seed):
    scenario, state, slots = planned(drawn_env(YARD, random_trains(YARD, 8, seed), 150))
    forced, answers, random = new_slots(scenario), set(), np.random.default_rng(seed)
    for _ in range(150):
        train = int(random.choice(list(plan_of(slots))))
        wanted, before = {train: shifted(slots, train, random.integers(-6, 7))}, plan_of(slots)
        copy_slots(slots, forced)
        replace_slots(scenario.network, forced, wanted)
        unsafe = bool(check_plan(scenario, state, plan_of(forced)))
        assert request(scenario, state, slots, wanted) == unsafe
        assert plan_of(slots) == (before if unsafe else plan_of(forced))
        answers.add(unsafe)
    assert answers == {False, True}


def test_trains_that_need_each_others_track_get_all_or_nothing():
    east, west = {"start": (0, 1, E), "target": (0, 9)}, {"start": (0, 9, W), "target": (0, 2)}
    scenario, state, slots = planned(drawn_env(LINE, [east, west]))
    before, sooner = plan_of(slots), shifted(slots, 1, -9)
    assert request(scenario, state, slots, {1: sooner}) == 1
    assert request(scenario, state, slots, {1: sooner, 0: shifted(slots, 0, 2)}) == 2
    assert plan_of(slots) == before
    assert request(scenario, state, slots, {1: sooner, 0: shifted(slots, 0, 9)}) == 0
    assert slots.visits["enter"][:, 0].tolist() == [11, 2]
