"""Cloning and evolution on problems whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from maze_rail.env.observations import Phase, new_observations
from maze_rail.learning import evolution
from maze_rail.learning.acting import draw, inputs_of
from maze_rail.learning.cloning import clone
from maze_rail.learning.dataset import Decisions
from maze_rail.learning.devices import log_probabilities, to_device
from maze_rail.learning.returns import arrived
from maze_rail.learning.rollouts import play
from maze_rail.learning.teachers import ask_heuristic
from tests.learning.cases import one_against_three
from tests.learning.tiny import config_of, untrained


def test_the_heuristic_waits_for_an_oncoming_train():
    episodes, config = one_against_three(horizon=40, slot_mask=False), config_of().warm_start
    (data,) = ask_heuristic(untrained(), episodes, np.random.default_rng(0), config)
    assert data.labels["target"].argmax(1)[:4].tolist() == [0, 1, 1, 1]
    assert arrived(episodes[0]).all()


def test_a_soft_warm_start_doubts_the_close_calls_and_keeps_every_choice():
    def targets(**changes):
        config = replace(config_of().warm_start, confidence=0.999, **changes)
        episodes = one_against_three(horizon=40, slot_mask=False)
        (data,) = ask_heuristic(untrained(), episodes, np.random.default_rng(0), config)
        return data.labels["target"]

    hard, soft = targets(), targets(softness=0.1)  # a head-on meeting is right at the risk of 1
    assert (hard.argmax(1) == soft.argmax(1)).all()
    assert soft[0].max() == pytest.approx(0.999) and 0.5 < soft[1].max() < 0.9


def test_evolution_learns_to_give_way():
    policy, random = untrained(), np.random.default_rng(0)
    (seen,) = ask_heuristic(policy, one_against_three(1, 40), random, config_of().warm_start)
    features = policy.dispatcher.features(**to_device(seen.inputs, torch.device("cpu")))
    policy.dispatcher.standardise.fit(features)  # as the warm start does
    for _ in range(20):
        probes = evolution.probe(
            policy, one_against_three(32, 12), random, Phase.DISPATCH, 0.5, 0.25
        )
        evolution.climb(policy.dispatcher.head, *probes, 0.1)
    before, after = one_against_three(2, 12)
    play(untrained(), [before])
    play(policy, [after])
    assert (arrived(before).sum(), arrived(after).sum()) == (1, 3)


def routing_examples(arrives):
    """Stop if the first feature is positive, says every train that arrives; the others lie."""
    random, rows = np.random.default_rng(0), len(arrives)
    inputs = inputs_of(new_observations(rows, 1), np.arange(rows), Phase.ROUTE)
    inputs["routing"][:, 0, 0] = random.choice([-1, 1], rows)
    inputs["action_mask"][:] = 1, 0, 1
    stops = inputs["routing"][:, 0, 0] > 0
    target = np.eye(3, dtype=np.float32)[2 * (stops == arrives)]
    return Decisions(Phase.ROUTE, inputs, {"target": target, "arrived": arrives}), 2 * stops


@pytest.mark.parametrize("drop_failed", [True, False])
def test_cloning_can_leave_out_the_trains_that_failed(drop_failed):
    data, right = routing_examples(np.arange(400) < 100)
    config = replace(
        config_of("experiment=stepwise").cloning, drop_failed=drop_failed, batch_size=32
    )
    router = untrained("experiment=stepwise").router
    clone(router, data, config, np.random.default_rng(0))
    agrees = log_probabilities(router, data.inputs).argmax(1).numpy() == right
    assert agrees.mean() == drop_failed


def test_cloning_stops_early_on_noise():
    data, _ = routing_examples(np.random.default_rng(1).random(200) < 0.5)
    data.inputs["routing"][:] = np.random.default_rng(2).random(data.inputs["routing"].shape)
    config = replace(config_of().cloning, epochs=500, batch_size=32)
    assert clone(untrained().router, data, config, np.random.default_rng(0))["epochs"] < 50


def test_a_choice_without_weight_is_never_drawn():
    probabilities = np.array([[0, 0.5, 0.5], [0.3, 0.7, 0], [0.5, 0, 0.5]], np.float32)
    assert draw(probabilities, np.array([0, 1 - 1e-12, 0.5])).tolist() == [1, 1, 2]


def test_padding_does_not_change_what_the_dispatcher_says():
    dispatcher, random = untrained().dispatcher, np.random.default_rng(0)
    torch.nn.init.normal_(dispatcher.head.weight)
    seen = new_observations(2, 6)
    seen.conflicts[:], seen.action_mask[:] = random.random(seen.conflicts.shape), (1, 1, 0)
    seen.active[0, :2] = seen.active[1, :5] = 1
    alone, together = (inputs_of(seen, np.arange(rows), Phase.DISPATCH) for rows in (1, 2))
    assert alone["conflicts"].shape[2] == 2
    torch.testing.assert_close(*(log_probabilities(dispatcher, x)[0] for x in (alone, together)))
