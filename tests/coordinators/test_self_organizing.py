import numpy as np
import pytest

import maze_rail
from maze_rail import InputError
from maze_rail.coordinators import registry
from maze_rail.coordinators.self_organizing import Consensus
from maze_rail.rail import Status, Twin, deadlocked
from maze_rail.rail.scenario import Traits
from maze_rail.scenarios import level
from maze_rail.slots.table import visits_of
from tests.helpers import YARD, E, W, drawn_env, play, random_trains

LINE = "╶" + "─" * 9 + "╴"
EAST = {"start": (0, 1, E), "target": (0, 9), "due": 10}
WEST = {"start": (0, 9, W), "target": (0, 2), "due": 9}


def with_traits(env, *traits):
    env.traits = traits
    return env


def started(env, **settings):
    twin, coordinator = Twin(env), Consensus(**settings)
    coordinator.reset(twin.scenario)
    coordinator.act(twin.state)
    return coordinator, twin.state


@pytest.mark.parametrize(
    ("horizon", "stocks", "expected"),
    [
        (6, (0, 0, 0), [[1, 0, 0], [0, 1, 0], [0, 0, 0]]),
        (12, (0, 0, 0), [[1, 1, 0], [1, 1, 0], [0, 0, 0]]),
        (6, (0, 1, 1), [[1, 0, 0], [0, 1, 1], [0, 1, 1]]),
    ],
)
def test_neighbours_may_share_track_within_the_horizon_or_share_stock(horizon, stocks, expected):
    trains = [EAST, {"start": (0, 19, W), "target": (0, 2)}, EAST | {"depart": 30}]
    env = with_traits(drawn_env("╶" + "─" * 19 + "╴", trains), *(Traits(stock=s) for s in stocks))
    coordinator, state = started(env, horizon=horizon)
    assert coordinator.find_neighbours(state).astype(int).tolist() == expected


@pytest.mark.parametrize("generator", ["slots", "cp-sat"])
@pytest.mark.parametrize("name", ["consensus", "dsa"])
def test_trains_agree_to_let_the_heavier_one_go_first(name, generator):
    env = with_traits(drawn_env(LINE, [EAST, WEST]), Traits(1, 1), Traits(9, 9))
    twin = play(env, registry.make(name, generator=generator))
    assert twin.state.trains["arrival"].tolist() == [17, 9]


def test_central_does_not_see_the_weights():
    env = with_traits(drawn_env(LINE, [EAST, WEST]), Traits(9, 9), Traits(1, 1))
    assert play(env, registry.make("central")).state.trains["arrival"].tolist() == [17, 9]


def test_fcfs_lets_the_earlier_train_go_first_however_slow():
    env = drawn_env(LINE, [WEST | {"depart": 2}, EAST | {"speed": "1/3"}])
    assert play(env, registry.make("fcfs")).state.trains["arrival"].tolist() == [34, 26]


def test_a_train_knows_its_own_weight_only():
    env = with_traits(drawn_env(LINE, [EAST, WEST]), Traits(5, 2), Traits(7, 3))
    assert started(env)[0].beliefs.tolist() == [[5, 3], [2, 7]]


def test_a_component_that_does_not_agree_keeps_its_plan():
    class Stubborn(Consensus):
        def select(self, component, seed):
            return super().select(component, seed)._replace(agreed=False)

    stubborn, arrivals = Stubborn(), []
    for coordinator in stubborn, registry.make("pp"), Consensus():
        twin = play(level(2, 1000, malfunction_interval=0).build(), coordinator)
        arrivals.append(twin.state.trains["arrival"].tolist())
    assert arrivals[0] == arrivals[1] != arrivals[2]
    assert stubborn.counters()["consensus_rate"] == 0


@pytest.mark.parametrize("generator", ["slots", "cp-sat"])
def test_the_centre_repairs_a_clash_beyond_the_horizon(generator):
    env = drawn_env(LINE, [EAST | {"depart": 20, "due": 60}, WEST | {"depart": 20, "due": 60}])
    coordinator, state = started(env, generator=generator, horizon=5, rounds=0, audit=True)
    coordinator.generator.begin(state, coordinator.slots)
    early = visits_of(coordinator.slots.visits[1]).copy()
    for column in "enter", "leave":
        early[column] -= 5
    coordinator.merge(state, {1: early})
    coordinator.check_plan(state)
    assert (coordinator.tally["repairs"], coordinator.tally["rejected"]) == (1, 0)
    coordinator.slots.visits["enter"][1] -= 30
    with pytest.raises(RuntimeError, match="unsound"):
        coordinator.check_plan(state)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "settings",
    [
        {"generator": "slots", "horizon": 3, "hypotheses": 3, "within": 1, "rounds": 2},
        {"generator": "cp-sat", "horizon": 4, "hypotheses": 2, "rounds": 1, "effort": 0.005},
    ],
)
def test_every_merged_plan_passes_the_checker_however_short_sighted(settings, seed):
    trains = [each | {"due": 12} for each in random_trains(YARD, 7, seed, stops=True)]
    coordinator = Consensus(audit=True, **settings)
    twin = play(drawn_env(YARD, trains, 80, (0.01, 1, 8), seed), coordinator)
    assert coordinator.counters()["audits"] >= coordinator.counters()["rounds"] > 0
    assert not deadlocked(twin.scenario, twin.state).any()


@pytest.mark.parametrize("name", ["central", "admm", "consensus"])
def test_a_solver_with_no_budget_leaves_a_safe_plan(name):
    more = {"generator": "cp-sat"} if name == "consensus" else {}
    coordinator = registry.make(name, effort=0, audit=True, **more)
    trains = [each | {"due": 5} for each in random_trains(YARD, 6, 0)]
    twin = play(drawn_env(YARD, trains, 150), coordinator)
    assert (twin.state.trains["status"] == Status.DONE).sum() >= 4
    assert coordinator.counters()["audits"] > 0
    assert not deadlocked(twin.scenario, twin.state).any()


@pytest.mark.parametrize("name", ["central", "admm"])
def test_a_model_with_too_many_decisions_loses_its_detours_and_then_patience(name):
    twin = Twin(level(2, 1000).build())

    def modelled(decisions):
        coordinator = registry.make(name, decisions=decisions, effort=0)
        coordinator.reset(twin.scenario)
        coordinator.book_departures(twin.state)
        problem = coordinator.problem(twin.state)
        limits = problem.scope.detours, problem.scope.patience, coordinator.counters()["narrowed"]
        return limits, len(problem.layout.present.decisions)

    _, size = modelled(None)
    assert modelled(size) == ((4, 40, 0), size)
    assert modelled(size - 1)[0] == (0, 40, 1)
    assert modelled(1)[0] == (0, 10, 1)


def test_negotiation_delivers_more_than_the_plan_it_starts_from():
    where = {"levels": [4], "seeds": 1, "first_seed": 1003, "map": {"malfunction_interval": 0}}
    short = {"consensus": {"period": 1000, "rounds": 3}}
    scores = maze_rail.evaluate(["pp", "consensus"], coordinator=short, engine="twin", **where)
    assert np.diff(scores["success"]) > 0.05


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("consensus", "generator", "milp"),
        ("consensus", "k", "some"),
        ("consensus", "lookahead", 1),
        ("dsa", "activation", 2),
        ("central", "effort", -1),
        ("admm", "regions", 0),
        ("admm", "decisions", 0),
    ],
)
def test_a_bad_setting_is_refused_by_name(name, key, value):
    with pytest.raises(InputError, match=key):
        registry.make(name, **{key: value})
