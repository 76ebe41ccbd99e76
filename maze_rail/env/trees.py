"""What the monolithic policy sees: each live train, with the tree of track ahead of it.

A train is live while it may depart, or is on the map and not deadlocked. docs/environments.md
describes each feature.
"""

from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from maze_rail.env.batch import take_step
from maze_rail.env.controller import close_step, leaves_next, may_depart, open_step
from maze_rail.env.episode import Episode, Rules
from maze_rail.env.features import Feature, squash
from maze_rail.env.outlook import Forecast, Outlook, foresee, look_out, new_forecast
from maze_rail.env.paths import closeness, project
from maze_rail.env.track import look_along
from maze_rail.jit import Array, allocating_kernel, by_reference, inline, record, subroutine, zero
from maze_rail.rail.actions import Action
from maze_rail.rail.deadlock import deadlocked
from maze_rail.rail.network import FAR, NOWHERE, action_towards, opposite, other_exit
from maze_rail.rail.scenario import Scenario, cells_to_go, ends_leg, nearer_exit, steps_for
from maze_rail.rail.state import NOBODY, Status, off_map
from maze_rail.slots.table import arrival, length

DEPTH = 3
BRANCHES = 2 ** (DEPTH + 1) - 2  # those beyond branch b are 2b + 2, the shorter, and 2b + 3
NO_CONTROLLER = Rules(slot_mask=False, dispatching=False, routing=False)

_FORESIGHT = 40  # cells for which oncoming trains are predicted


class Attribute(Feature):
    OFF_MAP = auto()
    SPEED = auto()
    STOPPED = auto()
    BROKEN = auto()
    HANDLE = auto()
    TRAINS = auto()
    ACTIVE = auto()
    TIME_LEFT = auto()
    CELLS_TO_GO = auto()
    SLACK = auto()
    LATENESS = auto()
    ON_A_SWITCH = auto()
    IN_THE_WAY = auto()
    ORIGIN_TAKEN = auto()


class Track(Feature):
    PRESENT = auto()
    DISTANCE = auto()
    LENGTH = auto()
    TARGET = auto()
    DETOUR = auto()
    LEADER = auto()
    OPPONENT = auto()
    OPPONENTS = auto()
    HEAD_ON = auto()
    BROKEN = auto()
    MERGE = auto()
    MEETING_RISK = auto()
    MEETING = auto()
    OPPOSED = auto()


TREE_FEATURE_NAMES = {
    "attributes": Attribute.names(),
    "tree": Track.names(),
    "outlook": Outlook.names(),
}


class Way(IntEnum):
    """What one of Flatland's actions does to a train."""

    SHORTER = 0  # takes branch 0
    LONGER = 1
    HOLD = 2
    ILLEGAL = 3


_START = record(behind="i8", node="i8", distance="i8")


@by_reference
class Scene(NamedTuple):
    """The live trains come first in each of the arrays by train."""

    handles: Array  # [trains]
    attributes: Array  # [trains, features]
    tree: Array  # [trains, BRANCHES, features]
    outlook: Array  # likewise
    ways: Array  # [trains, 5] of Way; a train with no choice has one legal action
    oncoming: Array  # [nodes] scratch: steps until a train is expected the other way, or FAR
    starts: Array  # [BRANCHES] scratch of _START
    forecast: Forecast  # scratch


def new_scene(scenario: Scenario) -> Scene:
    trains = len(scenario.trains)
    return Scene(
        np.zeros(trains, np.int64),
        np.zeros((trains, len(Attribute)), np.float32),
        np.zeros((trains, BRANCHES, len(Track)), np.float32),
        np.zeros((trains, BRANCHES, len(Outlook)), np.float32),
        np.zeros((trains, len(Action)), np.int64),
        np.zeros(len(scenario.network.nodes), np.int64),
        np.zeros(BRANCHES, _START),
        new_forecast(scenario),
    )


@allocating_kernel
def next_scene(episode: Episode, scene: Scene) -> int:
    """Step the twin until a train has a choice. Returns the live trains, or 0 at the end."""
    live = 0
    while not live and not episode.turn[0].over:
        take_step(episode)
        live = 0 if episode.turn[0].over else observe_scene(episode, scene)
    return live


@allocating_kernel
def observe_scene(episode: Episode, scene: Scene) -> int:
    """Returns the number of live trains, or 0 if none has a choice.

    `episode.actions` gets each train's action for want of a choice: on along its shortest path.
    """
    open_step(episode)
    close_step(episode)
    lost, live, active, choosing = deadlocked(episode.scenario, episode.state), 0, 0, False
    for train, now in enumerate(episode.state.trains):
        active += now.node != NOWHERE
        if may_depart(episode, train) if off_map(now) else now.node != NOWHERE and not lost[train]:
            scene.handles[live] = train
            choosing |= _list_ways(episode, train, scene.ways[live])
            live += 1
    if not choosing:
        return 0
    _predict(episode, scene.oncoming)
    foresee(episode, lost, scene.forecast)
    for row in range(live):
        train = scene.handles[row]
        path = episode.slots.visits[train]
        if off_map(episode.state.trains[train]):
            path = episode.spare[0]
            project(episode.scenario, episode.state, train, episode.slots.legs[train], path)
        _describe_train(episode, scene, train, path, active, scene.attributes[row])
        _grow(episode, scene, train, path[0].leg, path[0].node, row)
    return live


@inline
def _list_ways(episode: Episode, train: int, ways: Array) -> bool:
    """Tells whether there is a choice: to depart, at a switch, or before track joins."""
    scenario, network = episode.scenario, episode.scenario.network
    path = episode.slots.visits[train]
    for action in range(len(ways)):
        ways[action] = Way.ILLEGAL
    if off_map(episode.state.trains[train]):
        origin = scenario.trains[train].origin
        ways[action_towards(network, origin, network.exits[origin, 0])] = Way.SHORTER
        ways[Action.NOTHING] = Way.HOLD
        return True

    ways[episode.actions[train]] = Way.SHORTER
    if not leaves_next(episode, train) or episode.actions[train] == Action.STOP:
        return False
    other = other_exit(network, path[0].node, path[1].node)
    if other != NOWHERE and cells_to_go(scenario, path[0].leg, other) < FAR:
        ways[action_towards(network, path[0].node, other)] = Way.LONGER
    elif other == NOWHERE and not network.nodes[path[1].node].merges:
        return False
    ways[Action.STOP] = Way.HOLD
    return True


@inline
def _predict(episode: Episode, oncoming: Array) -> None:
    """As Flatland's own predictor does, take every train to keep to its shortest path."""
    for node in range(len(oncoming)):
        oncoming[node] = FAR
    for path in episode.slots.visits:
        for index in range(1, min(length(path), _FORESIGHT)):
            back = opposite(episode.scenario.network, path[index - 1].node, path[index].node)
            if back != NOWHERE:
                oncoming[back] = min(oncoming[back], path[index - 1].leave - episode.state.clock[0])


@inline
def _describe_train(
    episode: Episode, scene: Scene, train: int, path: Array, active: int, out: Array
) -> None:
    scenario, state = episode.scenario, episode.state
    spec, now, here = scenario.trains[train], state.trains[train], path[0].node
    out[Attribute.OFF_MAP] = off_map(now)
    out[Attribute.SPEED] = spec.top_speed / spec.cell_length
    out[Attribute.STOPPED] = now.status == Status.STOPPED
    out[Attribute.BROKEN] = squash(now.broken, 16)
    out[Attribute.HANDLE] = train / len(scenario.trains)
    out[Attribute.TRAINS] = squash(len(scenario.trains), 40)
    out[Attribute.ACTIVE] = squash(active, 16)
    out[Attribute.TIME_LEFT] = 1 - state.clock[0] / scenario.horizon
    out[Attribute.CELLS_TO_GO] = squash(cells_to_go(scenario, path[0].leg, here), 32)
    out[Attribute.SLACK] = squash(scenario.horizon - arrival(path), 16)
    out[Attribute.LATENESS] = squash(arrival(path) - spec.latest_arrival, 16)
    out[Attribute.ON_A_SWITCH] = scenario.network.nodes[here].merges
    out[Attribute.IN_THE_WAY] = closeness(scene.oncoming[here])
    occupant = state.blocks[scenario.network.nodes[here].block].occupant
    out[Attribute.ORIGIN_TAKEN] = off_map(now) and occupant != NOBODY


@subroutine
def _grow(episode: Episode, scene: Scene, train: int, leg: int, root: int, row: int) -> None:
    scenario, tree, outlook = episode.scenario, scene.tree[row], scene.outlook[row]
    zero(tree)
    zero(outlook)
    for start in scene.starts:
        start.node = NOWHERE
    _fork(scenario, scene.starts, 0, leg, root, 1)
    for branch, start in enumerate(scene.starts):
        if start.node == NOWHERE:
            continue
        out, cells = tree[branch], cells_to_go(scenario, leg, start.node)
        segment = look_along(scenario, episode.state, train, leg, start.behind, start.node)
        out[Track.PRESENT] = 1
        out[Track.DISTANCE] = squash(start.distance, 8)
        out[Track.LENGTH] = squash(segment.cells, 8)
        out[Track.TARGET] = ends_leg(scenario, leg, segment.end)
        out[Track.DETOUR] = squash(start.distance + cells - cells_to_go(scenario, leg, root), 8)
        out[Track.LEADER] = closeness(segment.leader)
        out[Track.OPPONENT] = closeness(segment.opponent)
        out[Track.OPPONENTS] = squash(segment.opponents, 1)
        out[Track.HEAD_ON] = segment.head_on
        out[Track.BROKEN] = squash(segment.broken, 16)
        out[Track.MERGE] = closeness(segment.merge)
        _describe_oncoming(scenario, scene.oncoming, train, leg, start.node, start.distance, out)
        look_out(episode, scene.forecast, train, leg, start.node, start.distance, outlook[branch])
        if 2 * branch + 2 < BRANCHES and not ends_leg(scenario, leg, segment.end):
            distance = start.distance + segment.cells
            _fork(scenario, scene.starts, 2 * branch + 2, leg, segment.end, distance)


@inline
def _fork(scenario: Scenario, starts: Array, first: int, leg: int, node: int, far: int) -> None:
    """Begin a branch at each exit of a node from which the target is in reach."""
    nearer = nearer_exit(scenario, leg, node)
    for side in range(2):
        way = other_exit(scenario.network, node, nearer) if side else nearer
        if way != NOWHERE and cells_to_go(scenario, leg, way) < FAR:
            start = starts[first + side]
            start.behind, start.node, start.distance = node, way, far


@inline
def _describe_oncoming(
    scenario: Scenario, oncoming: Array, train: int, leg: int, node: int, distance: int, out: Array
) -> None:
    """The trains expected against the shortest path that begins with a branch."""
    gap, meeting, opposed = FAR, FAR, 0
    for cells in range(distance, _FORESIGHT):
        if oncoming[node] < FAR:
            apart, opposed = abs(oncoming[node] - steps_for(scenario, train, cells, 0)), opposed + 1
            if apart < gap:
                gap, meeting = apart, cells
        if ends_leg(scenario, leg, node):
            break
        node = nearer_exit(scenario, leg, node)
    out[Track.MEETING_RISK] = closeness(4 * gap)
    out[Track.MEETING] = closeness(meeting)
    out[Track.OPPOSED] = squash(opposed, 8)
