"""Stops and halts, judged by the rewards of stock Flatland."""

import itertools

import numpy as np
import pytest
from flatland.envs.rewards import DefaultRewards, DelayRewards, ECML2026Rewards

from maze_rail.coordinators import registry
from maze_rail.evaluation.episode import play
from maze_rail.rail import Twin
from maze_rail.slots import tariff
from tests.helpers import E, N, drawn_env

LINE = "╶" + "─" * 20 + "╴"
SIDING = """
╶──┭───────┮──╴
   │       │
   ╰───────╯
"""
FORK = """
      ╭─────╴
      │
╶─────┥
      │
      ╰─────╴
"""
PLANNERS = ["slots", "pp", "lns", "maze", "consensus", "central"]


def scores(name, drawing, trains, horizon, rewards=DefaultRewards, malfunctions=None, seed=0):
    env = drawn_env(drawing, trains, horizon, malfunctions, seed, rewards())
    result = play(env, registry.make(name))
    return result | {"fines": round((1 - result["reward"]) * horizon * len(trains), 6)}


def stopping(stops, due, **more):
    stops = [([(0, column, E)], *times) for column, *times in stops]
    return {"start": (0, 1, E), "target": (0, 19), "stops": stops, "due": due, **more}


def least_fines(train, horizon, rewards):
    """Tries every length of every halt, with 0 for none. A train passes column c in step c + 1."""
    least, prices = np.inf, rewards()
    for halts in itertools.product(range(horizon - 19), repeat=len(train["stops"])):
        fines = waited = 0
        for ([(_, column, _)], latest, earliest), halt in zip(train["stops"], halts, strict=True):
            comes, waited = column + 1 + waited, waited + halt
            late, early = max(comes - latest, 0), max(earliest - (comes + 1 + halt), 0)
            served = prices.intermediate_late_arrival_penalty_factor * late
            served += prices.intermediate_early_departure_penalty_factor * early
            fines += served if halt else prices.intermediate_not_served_penalty
        if 20 + waited <= horizon:
            least = min(least, fines + max(20 + waited - train["due"], 0))
    return least


@pytest.mark.parametrize("rewards", [DefaultRewards, ECML2026Rewards])
@pytest.mark.parametrize("seed", range(12))
def test_a_lone_train_is_fined_the_least_that_brute_force_finds(rewards, seed):
    rng = np.random.default_rng(seed)
    stops = [(column, *(column + rng.integers(-4, 16, 2)).tolist()) for column in (6, 13)]
    train, horizon = stopping(stops, int(rng.integers(18, 40))), int(rng.integers(22, 45))
    result = scores("pp", LINE, [train], horizon, rewards)
    assert result["success"] == 1
    assert result["fines"] == pytest.approx(least_fines(train, horizon, rewards), abs=0.31)


@pytest.mark.parametrize("name", PLANNERS)
@pytest.mark.parametrize(("rewards", "served"), [(DefaultRewards, 0), (ECML2026Rewards, 1)])
def test_a_stop_that_would_cost_the_horizon_is_skipped_or_left_early(name, rewards, served):
    result = scores(name, LINE, [stopping([(8, 12, 38)], 40)], 40, rewards)
    assert (result["success"], result["stops_served"]) == (1, served)


@pytest.mark.parametrize("name", PLANNERS)
@pytest.mark.parametrize("rewards", [DefaultRewards, ECML2026Rewards, DelayRewards])
def test_a_stop_that_the_timetable_has_room_for_is_served_even_by_a_detour(name, rewards):
    train = {"start": (0, 1, E), "target": (0, 13), "stops": [([(2, 7, E)], 30, 40)], "due": 55}
    result = scores(name, SIDING, [train], 60, rewards)
    assert (result["fines"], result["stops_served"]) == (0, 1)


@pytest.mark.parametrize("name", PLANNERS)
def test_no_train_waits_facing_a_symmetric_switch(name):
    leader = {"start": (2, 3, E), "target": (0, 11), "stops": [([(1, 6, N)], 10, 20)]}
    follower = {"start": (2, 1, E), "target": (0, 10), "stops": [([(2, 2, E)], 4, 4)]}
    result = scores(name, FORK, [leader, follower], 80, ECML2026Rewards)
    assert result["success"] == 1
    assert result["fines"] < 10  # a forced halt costs 250


@pytest.mark.parametrize("name", ["slots", "lns", "maze"])
def test_where_collisions_are_fined_nobody_runs_into_a_train_that_breaks_down(name):
    trains = [{"start": (0, 1, E), "target": (0, 19)}] * 6
    for seed in range(4):
        result = scores(name, LINE, trains, 200, ECML2026Rewards, (0.02, 2, 6), seed)
        assert (result["success"], result["fines"]) == (1, 0)


def test_a_delay_is_sat_out_before_a_symmetric_switch():
    trains = [
        {"start": (2, 2, E), "target": (0, 11)},
        {"start": (2, 1, E), "target": (0, 11), "depart": 2},
    ]
    twin, pp = Twin(drawn_env(FORK, trains, 60, rewards=ECML2026Rewards())), registry.make("pp")
    pp.reset(twin.scenario)
    nodes, fines = twin.scenario.network.nodes, 0
    while not twin.done:
        leader = twin.state.trains[0]
        if twin.state.now == 7:  # just past the switch, with the follower about to enter it
            assert nodes[leader.node][["row", "column"]].tolist() == (1, 6)
            leader.broken = 10
        fines -= twin.step(pp.act(twin.state)).sum()
    assert fines == 0


def test_where_malfunctions_are_likely_a_stop_is_left_early_to_keep_time_in_hand(monkeypatch):
    def fines():
        train, hazard = stopping([(8, 60, 60)], 72), (0.02, 10, 20)
        rows = [scores("pp", LINE, [train], 200, malfunctions=hazard, seed=n) for n in range(30)]
        return np.mean([row["fines"] for row in rows])

    cautious = fines()
    monkeypatch.setattr(tariff, "_CAUTION", 0)
    assert cautious < fines() - 1
