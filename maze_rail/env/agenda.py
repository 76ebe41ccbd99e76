"""What the controller keeps when trains book ahead: who is asked when, and what is on offer."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from maze_rail.env.rivals import Rivals, new_rivals
from maze_rail.jit import Array, by_reference, copy_items, inline, record
from maze_rail.slots.catalogue import ROUTES, Catalogue

DEPARTURES = 5  # the most that are offered on one route
OFFERS = 2 + ROUTES * DEPARTURES  # with waiting, and a slot from the space-time search
DETOURS = 6  # the most offers to a train on the map, with the slot that it holds

DECLINE = 0  # the choice that changes nothing: to wait, or to keep one's slot
UNLISTED = -1  # the route of a slot that is not from the catalogue

OFFER = record(
    route="i4",
    place="i4",  # of an unlisted offer's slot, among the train's `Episode.offers`
    departure="i4",
    arrival="i4",
    way="i4",  # that other trains would clear for it
    passed="i4",  # how many they are
    delay="i4",  # the steps by which they would arrive later, in all
    lateness="i4",  # those of them that are behind the timetable
    slack="i4",  # the least that any would have left before the horizon
)


class Way(IntEnum):
    """What a train that passes others asks them to clear."""

    NONE = 0
    SHORTEST = 1
    OWN = 2  # the track of its slot


class Round(IntEnum):
    """The parts of a step, in order. In each, every train in turn may be asked."""

    REROUTING = 0  # repeated for as long as some train finds a faster slot
    REORDERING = 1  # after a malfunction, trains may yield or pass
    MOVING_UP = 2  # rerouting again, if one has
    BOOKING = 3
    DONE = 4


_PROGRESS = record(
    round="i8",
    offers="i8",  # in use, with DECLINE
    disturbed="?",  # whether the slots had to be retimed in this step
    improved="?",  # whether a train took another slot in this round
    surveyed="?",  # whether `open` is up to date
)


@by_reference
class Agenda(NamedTuple):
    catalogue: Catalogue
    progress: Array  # [1] of _PROGRESS
    due: Array  # [trains] the step from which a train without a slot is asked, or FAR
    open: Array  # [journeys, 2, ROUTES] departures that arrive in time and clash with no booking
    hopeless: Array  # [journeys] the step from which the space-time search found no departure
    offers: Array  # [OFFERS] of OFFER, for the train whose turn it is
    rivals: Rivals  # scratch


def new_agenda(catalogue: Catalogue, trains: int) -> Agenda:
    journeys = len(catalogue.routes) // ROUTES
    return Agenda(
        catalogue,
        np.zeros(1, _PROGRESS),
        np.zeros(trains, np.int64),
        np.zeros((journeys, 2, ROUTES), np.uint64),
        np.zeros(journeys, np.int64),
        np.zeros(OFFERS, OFFER),
        new_rivals(catalogue, OFFERS),
    )


@inline
def add_offer(agenda: Agenda, route: int, departs: int, arrives: int) -> None:
    progress = agenda.progress[0]
    offer = agenda.offers[progress.offers]
    offer.route, offer.departure, offer.arrival = route, departs, arrives
    offer.place = 0 if progress.round == Round.BOOKING else progress.offers
    offer.way = offer.passed = offer.delay = offer.lateness = offer.slack = 0
    progress.offers += 1


@inline
def copy_agenda(source: Agenda, target: Agenda) -> None:
    target.progress[0] = source.progress[0]
    copy_items(source.due, target.due, len(source.due))
    copy_items(source.offers, target.offers, OFFERS)
    for index in range(source.open.size):
        target.open.flat[index] = source.open.flat[index]
    copy_items(source.hopeless, target.hopeless, len(source.hopeless))
