"""The decision controller: who has a choice, what it is, and what follows from it.

A step is `open_step`, then `next_decision` and `decide` until nobody is left, then `close_step`.
Trains decide in turn, and each sees the slots that those before it have just taken.

The choices here are the paper's, one step at a time. `booking` has those of trains that book ahead.
"""

from maze_rail.env.agenda import DECLINE, Round
from maze_rail.env.booking import accept, next_offer, take_in
from maze_rail.env.episode import CHOICES, Dispatching, Episode, Routing
from maze_rail.env.paths import branch_off, conflict, mark, project, unmark
from maze_rail.env.reckoning import charged, charged_alone, tolerable
from maze_rail.env.track import look_along
from maze_rail.jit import allocating_kernel, inline, kernel, subroutine
from maze_rail.rail.network import FAR, NOWHERE, other_exit
from maze_rail.rail.state import NOBODY, Status, earliest_entry, off_map
from maze_rail.slots.follow import catch_up, drive, note_halt, recall_halts
from maze_rail.slots.planning import journey, seek_detours
from maze_rail.slots.search import continuation, departure, find_slot
from maze_rail.slots.table import book, clash, copy_slot, exists, length, release
from maze_rail.slots.timing import earliest_leave, held_until

DISPATCH, WAIT = Dispatching.DISPATCH.value, Dispatching.WAIT.value
PLANNED, DEVIATE, STOP = (choice.value for choice in Routing)

_LABELS = 16  # on a large map, what a train that nobody asks may spend on failed searches, a step


@allocating_kernel
def open_step(episode: Episode) -> None:
    """Take in the present state."""
    scenario, state, slots = episode.scenario, episode.state, episode.slots
    if not episode.rules.slot_mask:
        _project_all(episode)
    elif (
        take_in(episode) and not episode.rules.routing
        if episode.rules.book_ahead
        else catch_up(scenario, state, slots, episode.space)
    ):
        seek_detours(scenario, state, slots, episode.space, episode.spare[0])
    turn = episode.turn[0]
    turn.place, turn.train, turn.counted, turn.surveyed = 0, NOBODY, False, False


@inline
def _project_all(episode: Episode) -> None:
    scenario, state, slots = episode.scenario, episode.state, episode.slots
    for train in range(len(slots.visits)):
        if state.trains[train].node == NOWHERE:
            slots.visits[train, 0].node = NOWHERE
            continue
        if not exists(slots.visits[train]):  # the episode is taken over halfway
            recall_halts(scenario, state, slots.legs, train)
        note_halt(scenario, state, slots.legs, train)
        project(scenario, state, train, slots.legs[train], slots.visits[train])


@kernel
def next_decision(episode: Episode) -> int:
    """The next train with more than one legal choice, or NOBODY. The others take their only one."""
    turn = episode.turn[0]
    turn.train = _next_to_book(episode) if episode.rules.book_ahead else _next_to_step(episode)
    return turn.train


@inline
def _next_to_book(episode: Episode) -> int:
    while True:
        train = next_offer(episode)
        booking = episode.agenda.progress[0].round == Round.BOOKING
        if episode.rules.dispatching or not booking:
            return train
        accept(episode, train, usual_choice(episode, train))


@inline
def _next_to_step(episode: Episode) -> int:
    turn = episode.turn[0]
    while turn.place < len(episode.order):
        train = episode.order[turn.place]
        turn.place += 1
        if _offer(episode, train):
            choices = episode.masks[train]
            if choices[0] + choices[1] + choices[2] > 1:
                return train
            _take_step(episode, train, usual_choice(episode, train))
    return NOBODY


@kernel
def usual_choice(episode: Episode, train: int) -> int:
    """The first legal choice or, if trains book ahead, the offer with the least delay in all."""
    if not episode.rules.book_ahead:
        return 0 if episode.masks[train, 0] else 1 if episode.masks[train, 1] else STOP
    offers, progress = episode.agenda.offers, episode.agenda.progress[0]
    best = DECLINE + (progress.round == Round.BOOKING)
    for choice in range(best + 1, progress.offers):
        this, least = offers[choice], offers[best]
        if this.arrival + this.delay < least.arrival + least.delay:
            best = choice
    return best


@kernel
def offer_to_all(episode: Episode) -> None:
    """Fill in every train's choices at once, such that any combination of them is safe.

    Of two offers that clash, the one made later is withdrawn. Who goes first rotates by step.
    """
    order, masks, start = episode.order, episode.masks, episode.state.clock[0]
    for place in range(len(order)):
        train = order[(start + place) % len(order)]
        if not (_offer(episode, train) and episode.rules.slot_mask):
            continue
        for choice in range(CHOICES):
            for earlier in range(place):
                rival = order[(start + earlier) % len(order)]
                if _is_new(episode, train, choice) and _clashes(episode, train, choice, rival):
                    masks[train, choice] = False
        if off_map(episode.state.trains[train]):
            masks[train, WAIT] |= not masks[train, DISPATCH]


@inline
def _is_new(episode: Episode, train: int, choice: int) -> bool:
    """Whether a choice is legal and changes the train's slot."""
    usual = WAIT if off_map(episode.state.trains[train]) else PLANNED
    return episode.masks[train, choice] and choice != usual


@inline
def _clashes(episode: Episode, train: int, choice: int, rival: int) -> bool:
    mine = episode.offers[train, choice]
    for theirs in range(CHOICES):
        if _is_new(episode, rival, theirs) and clash(
            episode.scenario.network, mine, episode.offers[rival, theirs]
        ):
            return True
    return False


@kernel
def decide(episode: Episode, train: int, choice: int) -> None:
    """Carry out a legal choice."""
    if episode.rules.book_ahead:
        accept(episode, train, choice)
    else:
        _take_step(episode, train, choice)
    episode.turn[0].train = NOBODY


@inline
def _take_step(episode: Episode, train: int, choice: int) -> None:
    if not _is_new(episode, train, choice):
        return
    network, slots, slot = episode.scenario.network, episode.slots, episode.offers[train, choice]
    if episode.rules.slot_mask:
        release(network, slots, train)
        book(network, slots, train, slot)
    else:
        copy_slot(slot, slots.visits[train])
    episode.turn[0].counted = episode.turn[0].surveyed = False


@kernel
def close_step(episode: Episode) -> None:
    """Turn the decisions into Flatland's actions, in `episode.actions`."""
    drive(episode.scenario, episode.state, episode.slots, episode.actions)


@inline
def may_depart(episode: Episode, train: int) -> bool:
    """Whether a train off the map can enter it in this step, and still arrive in time."""
    scenario, upcoming = episode.scenario, episode.state.clock[0] + 1
    return (
        not exists(episode.slots.visits[train])
        and earliest_entry(scenario, episode.state, train) == upcoming
        and upcoming + journey(scenario, train) <= scenario.horizon
    )


@inline
def leaves_next(episode: Episode, train: int) -> bool:
    """Whether a train on the map can leave its cell in this step."""
    scenario, slot, leg = episode.scenario, episode.slots.visits[train], episode.slots.legs[train]
    leaves = earliest_leave(scenario, episode.state, train, slot[0].leg > leg)
    upcoming = episode.state.clock[0] + 1
    return slot[0].leave != FAR and max(leaves, held_until(scenario, train, leg)) == upcoming


@inline
def _offer(episode: Episode, train: int) -> bool:
    """Fill in a train's choices, and tell whether it is at a point of decision at all."""
    scenario, now, choices = episode.scenario, episode.state.trains[train], episode.masks[train]
    choices[0], choices[1], choices[2] = not off_map(now), off_map(now), False
    if off_map(now):
        return may_depart(episode, train) and _offer_departure(episode, train)
    if now.status == Status.DONE or not episode.rules.routing or not leaves_next(episode, train):
        return False
    at_switch = scenario.network.exits[now.node, 1] != NOWHERE
    if episode.rules.slot_mask:
        return at_switch and _offer_other_slots(episode, train)
    before_merge = scenario.network.nodes[episode.slots.visits[train, 1].node].merges
    return (at_switch or before_merge) and _offer_other_paths(episode, train)


@subroutine
def _offer_departure(episode: Episode, train: int) -> bool:
    scenario, state, slots = episode.scenario, episode.state, episode.slots
    offer, upcoming = episode.offers[train, DISPATCH], state.clock[0] + 1
    if episode.rules.slot_mask:
        space, due = episode.space, episode.agenda.due
        if upcoming < due[train]:
            return False
        alone = charged_alone(episode, train, episode.rules.patience)
        request = departure(train, upcoming, upcoming, min(alone, space.tariff.prices.limit), 0)
        if not find_slot(scenario, state, slots, space, request, offer):
            if space.blur and not episode.rules.dispatching:
                due[train] = upcoming + space.tally[0].labels // _LABELS
            return False
    else:
        project(scenario, state, train, slots.legs[train], offer)
    episode.masks[train, DISPATCH], episode.masks[train, WAIT] = True, episode.rules.dispatching
    return True


@subroutine
def _offer_other_slots(episode: Episode, train: int) -> bool:
    """Under the mask: look for slots that take the other way, or leave a step later."""
    scenario, state, slots, space = episode.scenario, episode.state, episode.slots, episode.space
    offers, choices, upcoming = episode.offers[train], episode.masks[train], state.clock[0] + 1
    plan = offers[PLANNED]
    copy_slot(slots.visits[train], plan)
    deadline = tolerable(episode, train, charged(episode, train, plan))
    release(scenario.network, slots, train)
    other = other_exit(scenario.network, plan[0].node, plan[1].node)
    request = continuation(train, upcoming, deadline, other)
    choices[DEVIATE] = find_slot(scenario, state, slots, space, request, offers[DEVIATE])
    if plan[0].leave == upcoming:
        request = continuation(train, upcoming + 1, deadline, plan[1].node)
        choices[STOP] = find_slot(scenario, state, slots, space, request, offers[STOP])
    book(scenario.network, slots, train, plan)
    return True


@subroutine
def _offer_other_paths(episode: Episode, train: int) -> bool:
    """Without the mask: rule out a way that loses the target or holds an oncoming train.

    A train whose path meets no other's has nothing to decide. Were it to stop or turn off, it would
    spoil the timing by which the others were dispatched.
    """
    scenario, offers, choices = episode.scenario, episode.offers[train], episode.masks[train]
    plan = episode.slots.visits[train]
    copy_slot(plan, offers[PLANNED])
    branch_off(scenario, train, plan, 0, offers[DEVIATE])
    for choice in PLANNED, DEVIATE:
        path = offers[choice]
        choices[choice] = exists(path) and not (
            look_along(
                scenario, episode.state, train, path[0].leg, path[0].node, path[1].node
            ).head_on
        )
    if choices[PLANNED] and not _meets_another(episode, train):
        choices[DEVIATE] = False
        return True
    copy_slot(plan, offers[STOP])
    for index in range(length(plan)):
        offers[STOP, index].enter += index > 0
        offers[STOP, index].leave += 1
    choices[STOP] = True
    return True


@inline
def _meets_another(episode: Episode, train: int) -> bool:
    """Whether a train would meet one head-on, if all kept to their paths."""
    network, paths, meets = episode.scenario.network, episode.slots.visits, False
    mark(network, paths[train], episode.marks)
    for other in range(len(paths)):
        if other != train and not meets:
            meets = conflict(network, paths[train], episode.marks, paths[other]).gap < 0
    unmark(network, paths[train], episode.marks)
    return meets
