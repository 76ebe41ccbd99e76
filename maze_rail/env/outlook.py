"""What the monolithic policy foresees beyond its tree, on the shortest path from each branch.

As Flatland's own predictor does, it takes every train on the map to keep to its shortest path.
"""

from enum import auto
from typing import NamedTuple

import numpy as np

from maze_rail.env.episode import Episode
from maze_rail.env.features import Feature, squash
from maze_rail.env.paths import closeness
from maze_rail.jit import Array, by_reference, inline, subroutine, uint64, zero
from maze_rail.rail.network import FAR, NOWHERE, opposite
from maze_rail.rail.scenario import Scenario, ends_leg, nearer_exit, steps_for
from maze_rail.rail.state import NOBODY, Status
from maze_rail.slots.bits import WORD, funnel, leading_zeros, set_bits, trailing_zeros
from maze_rail.slots.table import length

_STEPS = 3 * WORD  # that are foreseen
_NEAR = 16  # steps within which a near miss is noticed


class Outlook(Feature):
    COLLISION = auto()
    COLLISION_CELLS = auto()
    NEAR_MISS = auto()
    DEADLOCK = auto()
    STANDING = auto()


@by_reference
class Forecast(NamedTuple):
    against: Array  # [nodes, words] the steps from now, plus _NEAR, with a train the other way
    lost: Array  # [trains] whether it is deadlocked


def new_forecast(scenario: Scenario) -> Forecast:
    words = np.zeros((len(scenario.network.nodes), _STEPS // WORD + 1), np.uint64)
    return Forecast(words, np.zeros(len(scenario.trains), bool))


@subroutine
def foresee(episode: Episode, lost: Array, forecast: Forecast) -> None:
    zero(forecast.against)
    start = episode.state.clock[0] - _NEAR
    for train, path in enumerate(episode.slots.visits):
        forecast.lost[train] = lost[train]
        for index in range(1, 0 if lost[train] else length(path)):
            first, second = path[index - 1], path[index]
            back = opposite(episode.scenario.network, first.node, second.node)
            if back != NOWHERE:
                set_bits(forecast.against[back], first.enter - start, second.leave - start)


@subroutine
def look_out(
    episode: Episode, forecast: Forecast, train: int, leg: int, node: int, cells: int, out: Array
) -> None:
    """From a node that lies `cells` ahead of the train, to its next stop."""
    scenario, state = episode.scenario, episode.state
    setting_off = state.trains[train].broken + (state.trains[train].node == NOWHERE)
    collision = deadlock = standing = least = FAR
    colliding = 0
    while True:
        step = setting_off + steps_for(scenario, train, cells, 0)
        if step >= _STEPS:
            break
        gap = _gap(forecast.against[node], step)
        least, colliding = min(least, gap), colliding + (gap == 0)
        collision = min(collision, FAR if gap else cells)
        other = state.blocks[scenario.network.nodes[node].block].occupant
        if other != NOBODY and other != train:
            if forecast.lost[other]:
                deadlock = min(deadlock, cells)
            elif state.trains[other].status != Status.MOVING:
                standing = min(standing, cells)
        if ends_leg(scenario, leg, node):
            break
        node, cells = nearer_exit(scenario, leg, node), cells + 1
    out[Outlook.COLLISION] = _presence(collision)
    out[Outlook.COLLISION_CELLS] = squash(colliding, 4)
    out[Outlook.NEAR_MISS] = max(1 - least / _NEAR, 0)
    out[Outlook.DEADLOCK] = _presence(deadlock)
    out[Outlook.STANDING] = _presence(standing)


@inline
def _gap(against: Array, step: int) -> int:
    """The steps between one and the nearest with a train the other way; past _NEAR, any more."""
    window = funnel(against[step >> 6], against[(step >> 6) + 1], step & 63)
    later = trailing_zeros(window >> uint64(_NEAR))
    return min(later, leading_zeros(window << uint64(WORD - _NEAR)) + 1)


@inline
def _presence(cells: int) -> float:
    """Far off is still much worse than not at all."""
    return (1 + closeness(cells)) / 2 if cells < FAR else 0.0
