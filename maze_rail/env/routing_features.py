"""What MAPF sees: three trains by 53 features. docs/environments.md describes each."""

from enum import auto

from maze_rail.env.demand import company, harm
from maze_rail.env.episode import Episode, Routing
from maze_rail.env.features import Feature, squash
from maze_rail.env.paths import (
    branch_off,
    closeness,
    conflict,
    head_on_risk,
    mark,
    unmark,
)
from maze_rail.env.track import Segment, look_along
from maze_rail.jit import Array, inline, subroutine
from maze_rail.rail.network import FAR, NOWHERE, other_exit
from maze_rail.rail.scenario import cells_to_go, ends_leg, nearer_exit
from maze_rail.rail.state import NOBODY, Status
from maze_rail.slots.table import arrival, exists, length


class Own(Feature):
    PRESENT = auto()
    SPEED = auto()
    STOPPED = auto()
    BROKEN = auto()
    HANDLE = auto()
    TIME_LEFT = auto()
    CELLS_TO_GO = auto()
    SLACK = auto()
    LATENESS = auto()
    PLANNED_WAIT = auto()
    ON_A_SWITCH = auto()
    IN_THE_WAY = auto()
    STOP_DELAY = auto()


class Branch(Feature):
    OPEN = auto()
    LENGTH = auto()
    DELAY = auto()
    LEADER = auto()
    OPPONENT = auto()
    OPPONENTS = auto()
    HEAD_ON = auto()
    BROKEN = auto()
    MERGE = auto()
    MEETING_RISK = auto()
    MEETING = auto()
    MEETINGS = auto()
    AGAINST_WAITING = auto()
    SHARE_TAKEN = auto()


class Twig(Feature):
    """A branch beyond the next switch."""

    DEADLOCK = auto()
    DISTANCE = auto()
    COST = auto()


FEATURES = Own.names() + [
    name
    for branch in ("planned", "other")
    for name in Branch.names(f"{branch}_")
    + Twig.names(f"{branch}_shortest_")
    + Twig.names(f"{branch}_longer_")
]
_OWN, _BRANCH, _TWIG = len(Own), len(Branch), len(Twig)


@subroutine
def observe_routing(episode: Episode, train: int, out: Array) -> None:
    """Fill a zeroed [3, 53] with the train, and the first train on each of its branches."""
    met = _describe(episode, train, train, out[0])
    for side in range(2):
        if met[side] != NOBODY:
            _describe(episode, train, met[side], out[1 + side])


@subroutine
def _describe(episode: Episode, deciding: int, train: int, out: Array) -> tuple[int, int]:
    """Write one train's row. Returns the first train on each of its branches."""
    scenario, plan = episode.scenario, episode.slots.visits[train]
    _describe_own(episode, train, out)
    if plan[1].node == NOWHERE:
        return NOBODY, NOBODY

    other = episode.spare[0]
    if train == deciding and episode.masks[train, Routing.DEVIATE.value]:
        other = episode.offers[train, Routing.DEVIATE.value]
    else:
        branch_off(scenario, train, plan, 0, other)
    if train == deciding and episode.masks[train, Routing.STOP.value]:
        later = arrival(episode.offers[train, Routing.STOP.value]) - arrival(plan)
        out[Own.STOP_DELAY] = squash(later, 8)

    first = second = NOBODY
    for side in range(2 if exists(other) else 1):
        path, part = other if side else plan, out[_OWN + side * (_BRANCH + 2 * _TWIG) :]
        segment = look_along(
            scenario, episode.state, train, path[0].leg, path[0].node, path[1].node
        )
        first, second = (first, segment.first_train) if side else (segment.first_train, second)
        _describe_segment(segment, part)
        _describe_twigs(episode, train, path[0].leg, segment, part[_BRANCH:])
        _describe_meetings(episode, train, path, part)
        part[Branch.DELAY] = squash(arrival(path) - arrival(plan), 8)
        if train == deciding:
            part[Branch.SHARE_TAKEN] = squash(
                harm(scenario, episode.demand, train, path, True).share, 4
            )
    return first, second


@inline
def _describe_own(episode: Episode, train: int, out: Array) -> None:
    scenario, state, plan = episode.scenario, episode.state, episode.slots.visits[train]
    spec, now, nodes = scenario.trains[train], state.trains[train], scenario.network.nodes
    out[Own.PRESENT] = 1
    out[Own.SPEED] = spec.top_speed / spec.cell_length
    out[Own.STOPPED] = now.status != Status.MOVING
    out[Own.BROKEN] = squash(now.broken, 16)
    out[Own.HANDLE] = train / len(scenario.trains)
    out[Own.TIME_LEFT] = 1 - state.clock[0] / scenario.horizon
    out[Own.CELLS_TO_GO] = squash(cells_to_go(scenario, plan[0].leg, now.node), 32)
    out[Own.SLACK] = squash(scenario.horizon - arrival(plan), 16)
    out[Own.LATENESS] = squash(arrival(plan) - spec.latest_arrival, 16)
    out[Own.PLANNED_WAIT] = squash(plan[0].leave - state.clock[0] - 1, 4)
    out[Own.ON_A_SWITCH] = nodes[now.node].merges

    soonest = FAR
    _find_near(episode, train, plan[:1])
    for other, path in enumerate(episode.slots.visits):
        for visit in path[: length(path) if episode.near[other] else 0]:
            if visit.node != now.node and nodes[visit.node].block == nodes[now.node].block:
                soonest = min(soonest, visit.enter - state.clock[0])
    out[Own.IN_THE_WAY] = closeness(soonest)


@inline
def _find_near(episode: Episode, train: int, visits: Array) -> None:
    """Mark the others that may share a block with some visits. Without bookings, all may."""
    slots = episode.slots
    for other in range(len(episode.near)):
        episode.near[other] = not episode.rules.slot_mask
    for visit in visits:
        block = episode.scenario.network.nodes[visit.node].block
        for booking in slots.bookings[block, : slots.counts[block]]:
            episode.near[booking.train] = True
    episode.near[train] = False


@inline
def _describe_segment(segment: Segment, out: Array) -> None:
    out[Branch.OPEN] = 1
    out[Branch.LENGTH] = squash(segment.cells, 8)
    out[Branch.LEADER] = closeness(segment.leader)
    out[Branch.OPPONENT] = closeness(segment.opponent)
    out[Branch.OPPONENTS] = squash(segment.opponents, 1)
    out[Branch.HEAD_ON] = segment.head_on
    out[Branch.BROKEN] = squash(segment.broken, 16)
    out[Branch.MERGE] = closeness(segment.merge)


@inline
def _describe_twigs(episode: Episode, train: int, leg: int, segment: Segment, out: Array) -> None:
    scenario, switch = episode.scenario, segment.end
    if ends_leg(scenario, leg, switch):
        return
    nearer = nearer_exit(scenario, leg, switch)
    for side in range(2):
        node = other_exit(scenario.network, switch, nearer) if side else nearer
        twig, cells = out[side * _TWIG :], cells_to_go(scenario, leg, node)
        twig[Twig.DEADLOCK] = twig[Twig.COST] = 1
        if cells < FAR:
            beyond = look_along(scenario, episode.state, train, leg, switch, node)
            twig[Twig.DEADLOCK] = beyond.head_on or (beyond.opponents > 0) / 2
            twig[Twig.DISTANCE] = squash(beyond.cells, 8)
            twig[Twig.COST] = squash(cells + 1 - cells_to_go(scenario, leg, switch), 8)


@inline
def _describe_meetings(episode: Episode, train: int, path: Array, out: Array) -> None:
    """Whom the train would meet on the whole way to its target, if all kept to their paths."""
    network = episode.scenario.network
    gap, meeting, meetings = FAR, FAR, 0
    mark(network, path, episode.marks)
    _find_near(episode, train, path[: length(path)])
    for other, theirs in enumerate(episode.slots.visits):
        if episode.near[other]:
            found = conflict(network, path, episode.marks, theirs)
            gap = min(gap, found.gap)
            if found.gap < 0:
                meeting, meetings = min(meeting, found.meeting), meetings + 1
    unmark(network, path, episode.marks)
    out[Branch.MEETING_RISK] = head_on_risk(gap)
    out[Branch.MEETING] = closeness(meeting)
    out[Branch.MEETINGS] = squash(meetings, 2)
    others = company(network, episode.demand, path)
    out[Branch.AGAINST_WAITING] = squash(others.ready_against + others.later_against, 4)
