"""Everything that the decision controller keeps about one episode."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from maze_rail.env.agenda import DETOURS, OFFERS, Agenda, copy_agenda, new_agenda
from maze_rail.env.demand import Demand, new_demand
from maze_rail.env.paths import UNMARKED
from maze_rail.jit import Array, by_reference, copy_items, kernel, record
from maze_rail.rail.scenario import Scenario
from maze_rail.rail.state import NOBODY, State, copy_state, initial_state
from maze_rail.slots.catalogue import new_catalogue
from maze_rail.slots.lanes import lay_lanes
from maze_rail.slots.planning import longest_first
from maze_rail.slots.search import Workspace, new_workspace
from maze_rail.slots.table import Slots, blank_slots, copy_slot, copy_slots, new_slots

CHOICES = 3


class Dispatching(IntEnum):
    """MADS, the choice of a train that has yet to depart."""

    DISPATCH = 0
    WAIT = 1


class Routing(IntEnum):
    """MAPF, the choice of a train on the map."""

    PLANNED = 0
    DEVIATE = 1
    STOP = 2


class Rules(NamedTuple):
    """What the controller offers."""

    slot_mask: bool = True  # offer only what has a conflict-free continuation
    patience: int = 20  # under the mask, the most steps that a choice may add to a journey
    dispatching: bool = True  # ask before departing; if not, every train leaves when it may
    routing: bool = True  # ask at switches; if not, every train keeps to its plan
    book_ahead: bool = False  # under the mask, offer whole slots in place of single steps


_TURN = record(
    place="i8",  # how many trains have been considered in this step
    train="i8",  # the one that has to decide, or NOBODY
    over="?",
    counted="?",  # whether the timely departures and flows of `demand` are up to date
    surveyed="?",  # likewise its open departures, and `seconds`
)


@by_reference
class Episode(NamedTuple):
    scenario: Scenario
    rules: Rules
    order: Array  # [trains] in which they decide within a step
    state: State
    slots: Slots  # without the mask, the paths are only intended: nothing is booked
    turn: Array  # [1] of _TURN
    masks: Array  # [trains, choices] the legal ones
    offers: Array  # [trains, 3 or 6, visits] slots that legal choices lead to
    returns: Array  # [trains] Flatland's rewards so far
    rng: Array  # for drawing malfunctions, when the episode runs on the twin
    agenda: Agenda  # with an empty catalogue, unless trains book ahead
    # The rest is scratch, or follows from the above.
    risk: float  # malfunctions a step, as the trains expect them
    space: Workspace
    demand: Demand
    seconds: Array  # [trains, visits] the second path of each train on the map
    spare: Array  # [2, visits]
    marks: Array  # [blocks]
    near: Array  # [trains]
    actions: Array  # [trains] for Flatland
    breakdowns: Array  # [trains]
    rewards: Array  # [trains] of the last step


def new_episode(scenario: Scenario, rules: Rules) -> Episode:
    trains, space = len(scenario.trains), new_workspace(scenario)
    asks = rules.dispatching or rules.routing  # if not, nobody observes the demand
    lanes = lay_lanes(scenario, space, contrast=asks)
    return Episode(
        scenario=scenario,
        rules=rules,
        order=longest_first(scenario),
        state=initial_state(scenario),
        slots=new_slots(scenario),
        turn=np.array([(trains, NOBODY, False, False, False)], _TURN),
        masks=np.zeros((trains, OFFERS if rules.book_ahead else CHOICES), bool),
        offers=blank_slots(scenario, trains, DETOURS if rules.book_ahead else CHOICES),
        returns=np.zeros(trains),
        rng=np.zeros(1, np.uint64),
        agenda=new_agenda(new_catalogue(scenario, space, rules.book_ahead), trains),
        risk=scenario.hazard.chance * trains,
        space=space,
        demand=new_demand(scenario, lanes if asks else lanes[:0]),
        seconds=blank_slots(scenario, trains),
        spare=blank_slots(scenario, 2),
        marks=np.full(scenario.network.blocks, UNMARKED),
        near=np.zeros(trains, bool),
        actions=np.zeros(trains, np.int8),
        breakdowns=np.zeros(trains, np.int32),
        rewards=np.zeros(trains),
    )


def fork(episode: Episode) -> Episode:
    """An independent copy. The two share what never changes, so use them on one thread."""
    scenario, demand, trains = episode.scenario, episode.demand, len(episode.order)
    copy = episode._replace(
        state=initial_state(scenario),
        slots=new_slots(scenario),
        offers=blank_slots(scenario, *episode.offers.shape[:2]),
        agenda=new_agenda(episode.agenda.catalogue, trains),
        seconds=blank_slots(scenario, trains),
        demand=demand._replace(windows=demand.windows.copy(), flows=demand.flows.copy()),
        **{
            name: getattr(episode, name).copy()
            for name in ("turn", "masks", "returns", "rng", "rewards")
        },
    )
    restore(episode, copy)
    return copy


@kernel
def restore(source: Episode, target: Episode) -> None:
    """Make one episode of a scenario continue exactly as another would."""
    copy_state(source.state, target.state)
    copy_slots(source.slots, target.slots)
    copy_items(source.returns, target.returns, len(source.returns))
    target.turn[0], target.rng[0] = source.turn[0], source.rng[0]
    target.turn[0].counted = target.turn[0].surveyed = False
    copy_agenda(source.agenda, target.agenda)
    train = source.turn[0].train
    if train != NOBODY:
        copy_items(source.masks[train], target.masks[train], source.masks.shape[1])
        for choice in range(source.offers.shape[1]):
            copy_slot(source.offers[train, choice], target.offers[train, choice])
