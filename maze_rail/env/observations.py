"""Observations of many decisions, in buffers that NumPy and torch share."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from maze_rail.env.agenda import DETOURS, OFFERS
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
from maze_rail.env.offer_features import DEPARTURE_FEATURES, DETOUR_FEATURES, observe_offers
from maze_rail.env.routing_features import FEATURES, observe_routing
from maze_rail.jit import by_reference, inline, kernel, zero
from maze_rail.rail.state import off_map

FEATURE_NAMES = {
    "overview": Overview.names(),
    "offer": Offer.names(),
    "conflicts": Clash.names(),
    "routing": FEATURES,
    "departures": DEPARTURE_FEATURES,
    "detours": DETOUR_FEATURES,
}


class Phase(IntEnum):
    DISPATCH = 0
    ROUTE = 1
    IDLE = 2  # there is nothing to decide


OFFERED = {Phase.DISPATCH: "departures", Phase.ROUTE: "detours"}  # to trains that book ahead


@by_reference
class Observations(NamedTuple):
    """One row for each decision. The parts of the other phase are zero.

    Trains that book ahead see the last two parts, and other trains the five before them.
    """

    phase: Any  # [rows]
    action_mask: Any  # [rows, choices]
    overview: Any  # [rows, 5]
    offer: Any  # [rows, features]
    conflicts: Any  # [rows, k, trains, k, 3]
    active: Any  # [rows, trains] which trains of `conflicts` are there; they come first
    routing: Any  # [rows, 3, 53]
    departures: Any  # [rows, choices, features]
    detours: Any  # [rows, 6, features]


def new_observations(
    rows: int, trains: int, book_ahead: bool = False, extra: int = 0
) -> Observations:
    """`extra` columns of each offer are left for a user's own features."""
    trains *= not book_ahead
    return Observations(
        np.full(rows, Phase.IDLE, np.int64),
        np.zeros((rows, OFFERS if book_ahead else CHOICES), np.int8),
        np.zeros((rows, len(Overview)), np.float32),
        np.zeros((rows, len(Offer)), np.float32),
        np.zeros((rows, TOP_K, trains, TOP_K, len(Clash)), np.float32),
        np.zeros((rows, trains), np.int8),
        np.zeros((rows, 3, len(FEATURES)), np.float32),
        np.zeros((rows, book_ahead * OFFERS, len(DEPARTURE_FEATURES) + extra), np.float32),
        np.zeros((rows, book_ahead * DETOURS, len(DETOUR_FEATURES) + extra), np.float32),
    )


@inline
def phase_of(episode: Episode, train: int) -> int:
    return Phase.DISPATCH.value if off_map(episode.state.trains[train]) else Phase.ROUTE.value


@kernel
def observe(episode: Episode, train: int, out: Observations, row: int) -> None:
    """Write what a train sees, once the controller has filled in its choices."""
    clear(out, row)
    choices = 0
    for choice in range(episode.masks.shape[1]):
        out.action_mask[row, choice] = episode.masks[train, choice]
        choices += episode.masks[train, choice]
    if choices < 2:
        return
    out.phase[row] = phase_of(episode, train)
    dispatching = out.phase[row] == Phase.DISPATCH
    if episode.rules.book_ahead:
        observe_offers(episode, train, out.departures[row] if dispatching else out.detours[row])
        return
    refresh(episode, dispatching)
    if dispatching:
        active = observe_conflicts(episode, train, out.conflicts[row], out.active[row])
        observe_overview(episode, active, out.overview[row])
        observe_offer(episode, train, out.offer[row])
    else:
        observe_routing(episode, train, out.routing[row])


@inline
def clear(out: Observations, row: int) -> None:
    """Make a row that of a train with nothing to decide."""
    if out.phase[row] == Phase.DISPATCH:
        zero(out.overview[row])
        zero(out.offer[row])
        zero(out.conflicts[row])
        zero(out.active[row])
        zero(out.departures[row])
    elif out.phase[row] == Phase.ROUTE:
        zero(out.routing[row])
        zero(out.detours[row])
    out.phase[row] = Phase.IDLE
    for choice in range(out.action_mask.shape[1]):
        out.action_mask[row, choice] = choice == 0
