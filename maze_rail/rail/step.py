"""`RailEnv.step` of flatland-rl 4.3.0, compiled."""

from maze_rail.jit import Array, Record, inline, kernel
from maze_rail.rail.actions import Action
from maze_rail.rail.network import NOWHERE, Network
from maze_rail.rail.rewards import final_reward, log_calls
from maze_rail.rail.scenario import Scenario, ends_leg
from maze_rail.rail.state import NOBODY, State, Status, off_map


@kernel
def step(
    scenario: Scenario, state: State, actions: Array, breakdowns: Array, rewards: Array
) -> bool:
    """Advance the state in place, fill in the rewards, and tell whether the episode is over.

    `breakdowns` holds for each train the length of a malfunction that starts now, or 0.
    """
    state.clock[0] += 1
    trains = state.trains
    for handle in range(len(trains)):
        if trains[handle].broken == 0:
            trains[handle].broken = breakdowns[handle]
        _ask(scenario, state, handle, actions[handle])
    _refuse_conflicts(scenario.network, state)

    running = 0
    for handle in range(len(trains)):
        train = trains[handle]
        rewards[handle] = 0.0
        if train.status != Status.DONE:
            rewards[handle] = _advance(scenario, state, handle, actions[handle])
            running += train.status != Status.DONE
        train.broken = max(train.broken - 1, 0)

    if running and state.clock[0] < scenario.horizon:
        return False
    for handle in range(len(trains)):
        if trains[handle].status != Status.DONE:
            rewards[handle] += final_reward(scenario, state, handle)
    return True


@inline
def _goes(action: int) -> bool:
    return Action.NOTHING < action < Action.STOP


@inline
def _ask(scenario: Scenario, state: State, handle: int, action: int) -> None:
    """Note what a train would do if it were alone."""
    train, spec, network = state.trains[handle], scenario.trains[handle], scenario.network
    train.wanted, train.thrust = NOWHERE, -1
    if off_map(train):
        if train.status == Status.READY:
            enters = _goes(action)  # even if it has just broken down, it contests the cell
        else:
            mended = train.status == Status.BROKEN_OFF_MAP and train.broken == 0
            enters = mended and spec.earliest_departure <= state.clock[0] and action != 0
        if enters and network.moves[spec.origin, action] != NOWHERE:
            train.wanted = spec.origin
    elif train.status != Status.DONE and train.broken == 0 and action != Action.STOP:
        ahead, moving = network.moves[train.node, action], train.status == Status.MOVING
        if ahead != NOWHERE and (moving or _goes(action)):
            straight = (network.nodes[ahead].heading + network.nodes[train.node].heading) % 2 == 0
            train.thrust = not moving or (action == Action.FORWARD and straight)
            speed = spec.top_speed if train.thrust else train.speed
            if train.progress + speed >= spec.cell_length:
                train.wanted = ahead


@inline
def _refuse_conflicts(network: Network, state: State) -> None:
    """The lower handle wins a block, nobody swaps, and who stays holds up all who follow."""
    trains, blocks, nodes = state.trains, state.blocks, network.nodes
    for handle in range(len(trains)):
        train = trains[handle]
        if train.wanted != NOWHERE:
            block = blocks[nodes[train.wanted].block]
            if block.claimant == NOBODY:
                block.claimant = handle
            else:
                train.wanted, train.thrust = NOWHERE, -1

    for handle in range(len(trains)):
        train = trains[handle]
        if train.node != NOWHERE:
            follower = blocks[nodes[train.node].block].claimant
            if train.wanted == NOWHERE or (
                follower != NOBODY and blocks[nodes[train.wanted].block].occupant == follower
            ):
                _hold_up(network, state, follower)

    for handle in range(len(trains)):
        train = trains[handle]
        if train.wanted != NOWHERE:
            blocks[nodes[train.wanted].block].claimant = NOBODY
            if train.node != NOWHERE:
                blocks[nodes[train.node].block].occupant = NOBODY


@inline
def _hold_up(network: Network, state: State, handle: int) -> None:
    """Refuse a train its move, and so the whole queue behind it."""
    while handle != NOBODY:
        train = state.trains[handle]
        state.blocks[network.nodes[train.wanted].block].claimant = NOBODY
        train.wanted, train.thrust = NOWHERE, -1
        if train.node == NOWHERE:
            return
        handle = state.blocks[network.nodes[train.node].block].claimant


@inline
def _advance(scenario: Scenario, state: State, handle: int, action: int) -> float:
    """Carry out what a train was granted, and return its reward."""
    train, spec, network = state.trains[handle], scenario.trains[handle], scenario.network
    left, reward = train.node, 0.0
    if off_map(train):
        _depart(train, spec, state.clock[0], action)
        if train.node == NOWHERE:
            return reward
    elif train.thrust >= 0:
        _roll(train, spec)
    else:
        chosen = action == Action.STOP and network.moves[left, action] != NOWHERE
        if train.status == Status.MOVING and train.broken == 0 and not chosen:
            reward -= scenario.penalties.collision_factor * train.speed / spec.cell_length
        train.status, train.speed = Status.BROKEN if train.broken else Status.STOPPED, 0

    if train.status == Status.MOVING and ends_leg(scenario, spec.last_leg, train.node):
        if train.node == left:
            state.blocks[network.nodes[left].block].occupant = NOBODY
        train.status, train.node, train.arrival = Status.DONE, NOWHERE, state.clock[0]
    else:
        state.blocks[network.nodes[train.node].block].occupant = handle
    log_calls(scenario, state, handle, left)
    return reward + final_reward(scenario, state, handle) if train.status == Status.DONE else reward


@inline
def _depart(train: Record, spec: Record, now: int, action: int) -> None:
    if train.broken:
        train.status = Status.BROKEN_OFF_MAP
    elif train.wanted == NOWHERE:
        ready = train.status == Status.READY or spec.earliest_departure <= now
        train.status = Status.READY if ready else Status.WAITING
    elif action == Action.STOP:
        train.status, train.node, train.speed = Status.STOPPED, train.wanted, 0
    else:
        train.status, train.node = Status.MOVING, train.wanted


@inline
def _roll(train: Record, spec: Record) -> None:
    train.status = Status.MOVING
    if train.thrust:
        train.speed = spec.top_speed
    train.progress += train.speed
    if train.wanted != NOWHERE:
        train.node = train.wanted
        train.progress -= spec.cell_length
