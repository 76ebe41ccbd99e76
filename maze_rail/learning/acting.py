"""From observations to choices."""

import numpy as np
import torch

from maze_rail.env.observations import OFFERED, Observations, Phase
from maze_rail.jit import Array
from maze_rail.learning.devices import log_probabilities
from maze_rail.learning.networks import Policy

Inputs = dict[str, Array]  # one network's arguments by name, with a row for each decision

PHASES = Phase.DISPATCH, Phase.ROUTE


def inputs_of(observations: Observations, rows: Array, phase: Phase) -> Inputs:
    """A copy of some rows of one phase, without the padding that none of them needs."""
    if observations.departures.size:
        offers = getattr(observations, OFFERED[phase])
        return offer_inputs(offers[rows], observations.action_mask[rows].sum(1))
    inputs = {"action_mask": observations.action_mask[rows]}
    if phase == Phase.ROUTE:
        return inputs | {"routing": observations.routing[rows]}
    trains = max(observations.active[rows].sum(1).max(initial=0), 1)
    return inputs | {
        "overview": observations.overview[rows],
        "offer": observations.offer[rows],
        "conflicts": observations.conflicts[rows, :, :trains],
        "active": observations.active[rows, :trains],
    }


def offer_inputs(offers: Array, counts: Array) -> Inputs:
    """The same for trains that book ahead, from how many offers each row has."""
    present = np.arange(counts.max(initial=1)) < counts[:, None]
    offers = offers[:, : present.shape[1]].copy()
    offers[~present] = 0
    return {"offers": offers, "action_mask": present.astype(np.int8)}


@torch.inference_mode()
def probabilities(policy: Policy, observations: Observations, rows: Array) -> Array:
    """[rows, choices], by one call of each network."""
    result = np.zeros((len(rows), observations.action_mask.shape[1]), np.float32)
    for phase in PHASES:
        (mine,) = (observations.phase[rows] == phase).nonzero()
        if len(mine):
            inputs = inputs_of(observations, rows[mine], phase)
            found = log_probabilities(policy.network(phase), inputs).exp().cpu().numpy()
            result[mine, : found.shape[1]] = found
    return result


def draw(weights: Array, quantiles: Array) -> Array:
    """One choice from each row of weights, by a uniform sample. One with none is never drawn."""
    bounds = weights.cumsum(1, dtype=np.float64)
    return (bounds <= quantiles[:, None] * bounds[:, -1:]).sum(1)
