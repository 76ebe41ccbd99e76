import itertools

import numpy as np
import pytest

from maze_rail import evaluate
from maze_rail.coordinators.pp import PrioritizedPlanning
from maze_rail.rail import Twin
from maze_rail.scenarios import level
from maze_rail.scheduling.admm import Regions, Tuning
from maze_rail.scheduling.layout import Schedule
from maze_rail.scheduling.partition import partition
from maze_rail.scheduling.rescheduling import Rescheduling, Scope
from maze_rail.slots.checker import check_plan
from maze_rail.slots.table import plan_of, visits_of
from tests.helpers import PASSING_LOOP, YARD, E, W, drawn_env, random_trains

TWO_LOOPS = """
╶──┭──┮────┭──┮──╴
   ╰──╯    ╰──╯
"""


class Case:
    """A plan of `pp` after some steps, as a problem."""

    def __init__(self, env, steps=0, regions=1, scope=Scope(effort=1)):
        twin, planner = Twin(env), PrioritizedPlanning()
        planner.reset(twin.scenario)
        for _ in range(steps):
            twin.step(planner.act(twin.state))
        planner.act(twin.state)
        self.scenario, self.state, self.slots = twin.scenario, twin.state, planner.slots
        routes = [visits_of(slot)["node"] for slot in self.slots.visits]
        self.partition = partition(self.scenario.network, routes, regions)
        self.problem = Rescheduling(
            self.scenario, self.state, self.slots, scope, self.partition.regions
        )
        self.weights = dict.fromkeys(self.problem.routes, 1)

    def plan(self, schedule):
        paths = self.problem.paths(schedule)
        return plan_of(self.slots) | {t: v[["node", "enter"]].tolist() for t, v in paths.items()}

    def faults(self, schedule):
        return check_plan(self.scenario, self.state, self.plan(schedule))


def hurried(drawing, count, seed, **more):
    return [each | {"due": 12} for each in random_trains(drawing, count, seed, **more)]


@pytest.mark.parametrize(
    ("weights", "arrivals"), [({0: 1, 1: 3}, [17, 9]), ({0: 3, 1: 1}, [10, 18])]
)
def test_the_heavier_train_gets_the_single_track_first(weights, arrivals):
    east = {"start": (0, 1, E), "target": (0, 9), "due": 10}
    west = {"start": (0, 9, W), "target": (0, 2), "due": 9}
    case = Case(drawn_env("╶─────────╴", [east, west]))
    plan = case.plan(case.problem.optimise(weights).found[-1])
    # Each enters in step 2 at the earliest. The second waits until the other has left its way.
    assert [plan[train][-1][1] for train in range(2)] == arrivals


def test_only_the_second_phase_lets_a_fast_train_take_the_loop():
    slow = {"start": (0, 1, E), "target": (0, 9), "speed": "1/4", "due": 34}
    fast = {"start": (0, 1, E), "target": (0, 9), "depart": 6, "due": 15}
    costs = []
    for detours in 0, 4:
        case = Case(drawn_env(PASSING_LOOP, [slow, fast]), steps=3, scope=Scope(1, detours))
        case.problem.optimise({0: 1})
        costs.append(case.problem.optimise({0: 1, 1: 5}).cost)
    assert costs[1] < costs[0]


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_is_that_of_trying_every_decision(seed):
    case = Case(drawn_env(PASSING_LOOP, hurried(PASSING_LOOP, 3, seed)), scope=Scope(1, 0))
    layout, costs = case.problem.layout, []
    for decisions in itertools.product([False, True], repeat=len(layout.present.decisions)):
        schedule = layout.settle(Schedule(layout.present.times, list(decisions)))
        if schedule and not case.faults(schedule):
            costs.append(case.problem.cost(schedule, case.weights))
    assert case.problem.optimise(case.weights).cost == min(costs)


@pytest.mark.parametrize("seed", range(12))
def test_every_schedule_passes_the_checker(seed):
    env = drawn_env(YARD, hurried(YARD, 8, seed, stops=True), 120, (0.03, 1, 8), seed)
    case = Case(env, steps=seed, scope=Scope(effort=0.02))
    found = case.problem.optimise(case.weights).found
    assert found
    assert [case.faults(schedule) for schedule in found] == [[]] * len(found)


def test_trains_without_a_weight_keep_their_paths():
    case = Case(level(2, 1000).build())
    moved = case.problem.paths(case.problem.optimise(dict.fromkeys(range(12), 1)).found[-1])
    assert moved
    assert max(moved) < 12


@pytest.mark.parametrize("regions", [2, 3])
def test_the_bounds_of_admm_enclose_the_optimum(regions):
    agreed = 0
    for seed in range(5):
        case = Case(drawn_env(TWO_LOOPS, hurried(TWO_LOOPS, 4, seed), 100), regions=regions)
        admm = Regions(case.problem, case.weights)
        outcome, central = admm.coordinate(Tuning(stall=20)), case.problem.optimum(case.weights, 5)
        assert central.gap == 0
        assert admm.lower_bound() <= central.cost <= outcome.upper_bounds[-1] < np.inf
        assert case.faults(outcome.best) == []
        apart, present = admm.apart(), case.problem.layout.present
        assert case.faults(apart) == []
        costs = [case.problem.cost(each, case.weights) for each in (apart, present)]
        assert central.cost <= costs[0] <= costs[1]
        if outcome.agreed and admm.borders:
            agreed += 1
            assert case.faults(outcome.agreed) == []
    assert agreed


@pytest.mark.parametrize(
    ("tuning", "rule", "iterations"),
    [
        (Tuning(tolerance=99), "tolerance", 1),
        (Tuning(iterations=2), "iterations", 2),
        (Tuning(0.001, 1, stall=2), "stall", 3),
    ],
)
def test_each_stopping_rule_applies(tuning, rule, iterations):
    east = {"start": (0, 1, E), "target": (0, 16), "due": 10}
    case = Case(
        drawn_env(TWO_LOOPS, [east] * 3 + [{"start": (0, 16, W), "target": (0, 1), "due": 10}]),
        regions=2,
    )
    outcome = Regions(case.problem, case.weights).coordinate(tuning)
    assert outcome.stopped_by == rule
    assert len(outcome.upper_bounds) >= iterations


def test_two_regions_meet_on_the_open_line_between_the_loops():
    case = Case(drawn_env(TWO_LOOPS, [{"start": (0, 1, E), "target": (0, 16)}] * 3), regions=2)
    nodes = case.scenario.network.nodes
    regions = case.partition.regions[nodes["block"]]
    assert case.partition.crossings == 3
    assert sorted(case.partition.sizes) == [4, 5]
    assert len({*regions[nodes["column"] <= 6]}) == len({*regions[nodes["column"] >= 11]}) == 1


def test_a_slot_that_loops_back_through_its_switch_has_detours():
    """Here a train runs round a circle to make way, and takes each exit of one switch in turn."""
    audited = {"central": {"audit": True}}
    episodes = evaluate("central", coordinator=audited, levels=[2], seeds=1, first_seed=49)
    assert episodes["audits"].item() > 0
