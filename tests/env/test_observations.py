"""Masks and features on maps small enough to work out on paper."""

import numpy as np
import pytest

from maze_rail.env.batch import Batch
from maze_rail.env.episode import Rules, fork, new_episode, restore
from maze_rail.env.observations import FEATURE_NAMES, Phase
from maze_rail.rail import read_scenario
from maze_rail.scenarios import level
from tests.helpers import PASSING_LOOP, E, W, drawn_env

EAST, WEST = {"start": (0, 1, E), "target": (0, 9)}, {"start": (0, 9, W), "target": (0, 1)}
LINE = "╶─────────╴"


def decisions(drawing, trains, horizon=60, **rules):
    """Each decision, as (step, train, observation), while every train takes its first choice."""
    batch = Batch([new_episode(read_scenario(drawn_env(drawing, trains, horizon)), Rules(**rules))])
    seen = []
    while len(rows := batch.pending()):
        observation = type(batch.observations)(*(part[0].copy() for part in batch.observations))
        seen.append((batch.progress[0].now, batch.progress[0].train, observation))
        batch.step(rows, batch.observations.action_mask.argmax(1))
    return seen


def named(part, values):
    return dict(zip(FEATURE_NAMES[part], values.tolist(), strict=True))


def test_the_routing_observation_is_3_by_53_with_distinct_names():
    assert len(set(FEATURE_NAMES["routing"])) == 53
    assert decisions(PASSING_LOOP, [EAST])[1][2].routing.shape == (3, 53)


def test_only_real_choices_are_put_to_a_train():
    seen = decisions(PASSING_LOOP, [EAST | {"depart": 5}])
    assert [(now, o.phase, o.action_mask.tolist()) for now, _, o in seen] == [
        (5, Phase.DISPATCH, [1, 1, 0]),
        (8, Phase.ROUTE, [1, 1, 1]),
    ]


def test_a_train_that_cannot_arrive_in_time_is_never_asked():
    assert decisions(LINE, [EAST], horizon=9) == []
    assert len(decisions(LINE, [EAST], horizon=10)) == 1


def test_the_mask_holds_a_train_until_the_single_track_is_clear():
    assert [(now, train) for now, train, _ in decisions(LINE, [EAST, WEST])] == [(1, 0), (10, 1)]


def test_without_the_mask_the_dispatcher_sees_the_meeting():
    (_, _, alone), (now, _, second) = decisions(LINE, [EAST, WEST], slot_mask=False)
    assert now == 1
    assert (alone.active.tolist(), second.active.tolist()) == ([0, 0], [1, 0])
    seen = named("conflicts", second.conflicts[0, 0, 0])
    assert seen == pytest.approx({"closeness": 1, "cells": 9 / (9 + 16), "head_on": 1})


def test_the_offer_counts_the_departures_that_it_takes_from_others():
    # Alone, the westbound train could enter in steps 2 to 14. The offer clears the line in step 10.
    offer = named("offer", decisions(LINE, [EAST, WEST], horizon=22)[0][2].offer)
    assert offer["slots_taken"] == pytest.approx(10 / (10 + 128), abs=0.008)
    assert offer["shut_out"] == 0
    assert offer["later_slots"] == pytest.approx(12 / (12 + 8))
    assert named("offer", decisions(LINE, [EAST, WEST], horizon=17)[0][2].offer)["shut_out"] > 0


def test_the_router_sees_the_oncoming_train_and_may_not_run_into_it():
    oncoming = {"start": (0, 6, W), "target": (0, 1), "speed": "1/4"}
    seen = decisions(PASSING_LOOP, [EAST, oncoming], slot_mask=False)
    at_switch = next(o for now, train, o in seen if (now, train) == (4, 0))
    own, met = named("routing", at_switch.routing[0]), named("routing", at_switch.routing[1])
    assert at_switch.action_mask.tolist() == [0, 1, 1]
    assert (own["planned_head_on"], own["other_head_on"]) == (1, 0)
    assert own["planned_opponent"] == pytest.approx(8 / (8 + 2))
    assert own["other_delay"] == pytest.approx(2 / (2 + 8))
    assert met["speed"] == 0.25
    assert not at_switch.routing[2].any()


@pytest.mark.parametrize("slot_mask", [True, False])
def test_a_restored_episode_goes_on_exactly_like_its_source(slot_mask):
    scenario = read_scenario(level(2, 1000, malfunction_interval=100).build())
    source = new_episode(scenario, Rules(slot_mask))
    batch, random = Batch([source, fork(source)]), np.random.default_rng(0)

    def choose(row):
        return random.choice(np.flatnonzero(batch.observations.action_mask[row]))

    for _ in range(15):
        batch.step(np.arange(2), np.array([choose(0), choose(1)]))
    restore(*batch.episodes)
    batch.start(1)
    while len(batch.pending()):
        for part in batch.observations:
            np.testing.assert_array_equal(part[0], part[1])
        batch.step(np.arange(2), np.full(2, choose(0)))
    assert batch.progress[0] == batch.progress[1]
