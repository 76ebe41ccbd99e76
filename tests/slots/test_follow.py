"""Following and retiming slots, through malfunctions, on stock Flatland."""

import numpy as np
import pytest

from maze_rail.rail import Status, Twin, deadlocked
from maze_rail.slots.checker import check_plan
from maze_rail.slots.follow import catch_up, drive
from maze_rail.slots.planning import plan_departures
from maze_rail.slots.search import STEP, new_workspace
from maze_rail.slots.table import new_slots, plan_of
from tests.helpers import YARD, E, drawn_env, play_in_lockstep, random_trains


class OnePlan:
    """Plans once, then only retimes. The plan is checked at every step."""

    def __init__(self, env):
        twin = Twin(env)
        self.scenario, self.slots = twin.scenario, new_slots(twin.scenario)
        self.space, order = new_workspace(twin.scenario), np.arange(len(env.agents))
        plan_departures(self.scenario, twin.state, self.slots, self.space, order, STEP)
        self.first, self.orders, self.retimed = plan_of(self.slots), self.order_by_block(), 0

    def order_by_block(self):
        rows = zip(self.slots.bookings["train"].tolist(), self.slots.counts, strict=True)
        return [row[:count] for row, count in rows]

    def act(self, state):
        self.retimed += catch_up(self.scenario, state, self.slots, self.space)
        assert check_plan(self.scenario, state, plan_of(self.slots)) == []
        for before, now in zip(self.orders, self.order_by_block(), strict=True):
            assert now == before[len(before) - len(now) :]
        actions = np.empty(len(state.trains), np.int8)
        drive(self.scenario, state, self.slots, actions)
        return actions


@pytest.mark.parametrize("seed", range(10))
def test_undisturbed_trains_arrive_exactly_as_planned(seed):
    env = drawn_env(YARD, random_trains(YARD, 8, seed, stops=True), horizon=150)
    planner = OnePlan(env)
    twin = play_in_lockstep(env, planner.act)
    assert planner.retimed == 0
    assert planner.first
    for train, path in planner.first.items():
        assert twin.state.trains[train].arrival == path[-1][1]


@pytest.mark.parametrize("seed", range(20))
def test_heavy_malfunctions_keep_the_order_and_everyone_arrives(seed):
    env = drawn_env(YARD, random_trains(YARD, 8, seed, stops=True), 600, (0.05, 1, 5), seed)
    planner = OnePlan(env)
    twin = play_in_lockstep(env, planner.act)
    assert planner.retimed > 0
    assert (twin.state.trains["status"][list(planner.first)] == Status.DONE).all()
    assert not deadlocked(twin.scenario, twin.state).any()


def test_a_delay_reaches_the_follower_less_its_buffer():
    leader = {"start": (0, 1, E), "target": (0, 8)}
    env = drawn_env("╶────────╴", [leader, leader | {"depart": 4}])
    planner, twin = OnePlan(env), Twin(env)
    while not twin.done:
        if twin.state.now == 5:
            twin.state.trains[0].broken = 6
        twin.step(planner.act(twin.state))
    assert twin.state.trains["arrival"].tolist() == [9 + 6, 12 + 4]
