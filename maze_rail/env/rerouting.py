"""The offers to MAPF: other slots for a train on the map.

A train is asked after a malfunction and, if it is late, as it enters and now and then on its way.
"""

from maze_rail.env.agenda import DECLINE, UNLISTED, Round, Way, add_offer
from maze_rail.env.episode import Episode
from maze_rail.env.passing import try_passing
from maze_rail.env.reckoning import charged, deadline_of, reckoned, reckoned_alone, tolerable
from maze_rail.jit import Array, inline, subroutine
from maze_rail.rail.network import FAR, NOWHERE
from maze_rail.slots.search import STEP, continuation, find_slot
from maze_rail.slots.table import book, copy_slot, length, release

_LOOKS = 24  # in a horizon, that a late train takes for a faster slot


@inline
def may_reroute(episode: Episode, train: int) -> bool:
    scenario, state, slot = episode.scenario, episode.state, episode.slots.visits[train]
    if state.trains[train].node == NOWHERE or slot[0].leave == FAR:
        return False
    if not episode.agenda.progress[0].disturbed:
        entered = slot[0].enter == state.clock[0] and slot[0].node == scenario.trains[train].origin
        looks = (state.clock[0] + train) % (scenario.horizon // _LOOKS + 1) == 0
        if not ((entered or looks) and _late(episode, train)):
            return False
    return reckoned(episode, train, slot) > reckoned_alone(episode, train)


@inline
def _late(episode: Episode, train: int) -> bool:
    due = min(episode.scenario.trains[train].latest_arrival, episode.scenario.horizon)
    return reckoned(episode, train, episode.slots.visits[train]) > due


@subroutine
def offer_routes(episode: Episode, train: int) -> None:
    network, slots, agenda = episode.scenario.network, episode.slots, episode.agenda
    held, progress = episode.offers[train, DECLINE], agenda.progress[0]
    copy_slot(slots.visits[train], held)
    progress.offers, reorders = 0, progress.round == Round.REORDERING
    _add(episode, train, held)
    charge = charged(episode, train, held)
    sooner = deadline_of(episode, train, agenda.offers[DECLINE].arrival - 1)

    release(network, slots, train)
    if not reorders:
        if _search(episode, train, 0, sooner):
            _vary(episode, train, sooner)
    elif _standing(held):
        _vary(episode, train, tolerable(episode, train, charge))
    book(network, slots, train, held)

    if (reorders or not progress.disturbed) and _late(episode, train):
        for way in Way.SHORTEST.value, Way.OWN.value:
            offer, slot = agenda.offers[progress.offers], episode.offers[train, progress.offers]
            _add(episode, train, held)
            offer.way = way
            if not (try_passing(episode, train, offer) and _new(episode, train, slot)):
                progress.offers -= 1


@inline
def _add(episode: Episode, train: int, slot: Array) -> None:
    add_offer(episode.agenda, UNLISTED, episode.state.clock[0] + 1, reckoned(episode, train, slot))


@inline
def _vary(episode: Episode, train: int, deadline: int) -> None:
    """Beside the last offer, one by other track and one that waits where the train stands."""
    model = episode.offers[train, episode.agenda.progress[0].offers - 1]
    for visit in model[: length(model)]:
        episode.space.tolls[visit.node] += STEP
    _search(episode, train, 0, deadline)
    for visit in model[: length(model)]:
        episode.space.tolls[visit.node] -= STEP
    if _standing(model):
        _search(episode, train, model[0].leave + _standing(model), deadline)


@inline
def _standing(slot: Array) -> int:
    """The steps for which a slot waits after its first cell."""
    steps = 0
    for visit in slot[1 : length(slot)]:
        steps += visit.leave - visit.enter - visit.dwell
    return steps


@subroutine
def _search(episode: Episode, train: int, start: int, deadline: int) -> bool:
    """Offer the slot that the space-time search finds, if it is a new one."""
    progress, request = episode.agenda.progress[0], continuation(train, start, deadline, NOWHERE)
    slot = episode.offers[train, progress.offers]
    if not find_slot(episode.scenario, episode.state, episode.slots, episode.space, request, slot):
        return False
    _add(episode, train, slot)
    new = _new(episode, train, slot)
    progress.offers -= not new
    return new


@inline
def _new(episode: Episode, train: int, slot: Array) -> bool:
    """Whether the slot of the last offer differs from all before it."""
    for other in episode.offers[train, : episode.agenda.progress[0].offers - 1]:
        index = 0
        while slot[index].node == other[index].node != NOWHERE:
            if slot[index].leave != other[index].leave:
                break
            index += 1
        if slot[index].node == other[index].node == NOWHERE:
            return False
    return True
