"""Observations of many decisions, in buffers that NumPy and torch share."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from maze_rail.env.dispatch_features import (
    TOP_K,
    Clash,
    Offer,
    Overview,
    observe_conflicts,
    observe_offer,
    observe_overview,
    refresh,
)
from maze_rail.env.episode import CHOICES, Episode
from maze_rail.env.routing_features import FEATURES, observe_routing
from maze_rail.jit import inline, kernel, zero
from maze_rail.rail.state import off_map

FEATURE_NAMES = {
    "overview": Overview.names(),
    "offer": Offer.names(),
    "conflicts": Clash.names(),
    "routing": FEATURES,
}


class Phase(IntEnum):
    DISPATCH = 0
    ROUTE = 1
    IDLE = 2  # there is nothing to decide


class Observations(NamedTuple):
    """One row for each decision. The parts of the other phase are zero."""

    phase: Any  # [rows]
    action_mask: Any  # [rows, 3]
    overview: Any  # [rows, 5]
    offer: Any  # [rows, features]
    conflicts: Any  # [rows, k, trains, k, 3]
    active: Any  # [rows, trains] which trains of `conflicts` are there; they come first
    routing: Any  # [rows, 3, 53]


def new_observations(rows: int, trains: int) -> Observations:
    return Observations(
        np.full(rows, Phase.IDLE, np.int64),
        np.zeros((rows, CHOICES), np.int8),
        np.zeros((rows, len(Overview)), np.float32),
        np.zeros((rows, len(Offer)), np.float32),
        np.zeros((rows, TOP_K, trains, TOP_K, len(Clash)), np.float32),
        np.zeros((rows, trains), np.int8),
        np.zeros((rows, 3, len(FEATURES)), np.float32),
    )


@kernel
def observe(episode: Episode, train: int, out: Observations, row: int) -> None:
    """Write what a train sees, once the controller has filled in its choices."""
    clear(out, row)
    choices = 0
    for choice in range(CHOICES):
        out.action_mask[row, choice] = episode.masks[train, choice]
        choices += episode.masks[train, choice]
    if choices < 2:
        return
    dispatching = off_map(episode.state.trains[train])
    refresh(episode, dispatching)
    if dispatching:
        out.phase[row] = Phase.DISPATCH
        active = observe_conflicts(episode, train, out.conflicts[row], out.active[row])
        observe_overview(episode, active, out.overview[row])
        observe_offer(episode, train, out.offer[row])
    else:
        out.phase[row] = Phase.ROUTE
        observe_routing(episode, train, out.routing[row])


@inline
def clear(out: Observations, row: int) -> None:
    """Make a row that of a train with nothing to decide."""
    if out.phase[row] == Phase.DISPATCH:
        zero(out.overview[row])
        zero(out.offer[row])
        zero(out.conflicts[row])
        zero(out.active[row])
    elif out.phase[row] == Phase.ROUTE:
        zero(out.routing[row])
    out.phase[row] = Phase.IDLE
    for choice in range(CHOICES):
        out.action_mask[row, choice] = choice == 0
