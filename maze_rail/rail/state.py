"""All that changes during an episode. It holds no randomness, so it cannot tell the future."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from maze_rail.inputs.errors import InputError
from maze_rail.jit import Array, Record, by_reference, copy_items, inline, kernel, record
from maze_rail.rail.network import NOWHERE
from maze_rail.rail.scenario import Scenario

NOBODY = -1


class Status(IntEnum):
    """Flatland's `TrainState`."""

    WAITING = 0
    READY = 1
    BROKEN_OFF_MAP = 2
    MOVING = 3
    STOPPED = 4
    BROKEN = 5
    DONE = 6


TRAIN_STATE = record(
    status="i4",
    node="i4",  # NOWHERE while off the map
    broken="i4",  # steps of malfunction left
    arrival="i4",  # the step of arrival, once DONE
    speed="i8",  # ticks a step
    progress="i8",  # ticks into the cell
    wanted="i4",  # scratch of the step: the node that the train is about to enter
    thrust="i4",  # scratch of the step: +1 to top speed, -1 to a halt, 0 to coast
)
# What the reward needs to know of a train's visits to one platform.
CALL = record(halted="?", entered="i4", best="f8")
BLOCK = record(occupant="i4", claimant="i4")  # the claimant is scratch of the step


@by_reference
class State(NamedTuple):
    """All that changes during an episode, as record arrays."""

    clock: Array  # [1] steps taken
    trains: Array  # [trains] of TRAIN_STATE
    calls: Array  # [platforms] of CALL
    blocks: Array  # [blocks] of BLOCK

    @property
    def now(self) -> int:
        """The steps taken."""
        return int(self.clock[0])

    def copy(self) -> "State":
        # As bytes, because NumPy copies records field by field.
        return State(*[part.view(np.uint8).copy().view(part.dtype) for part in self])


def initial_state(scenario: Scenario) -> State:
    trains = np.zeros(len(scenario.trains), TRAIN_STATE)
    trains["node"] = NOWHERE
    trains["speed"] = scenario.trains["top_speed"]
    calls = np.zeros(len(scenario.platforms), CALL)
    calls["best"] = -np.inf
    blocks = np.zeros(scenario.network.blocks, BLOCK)
    blocks["occupant"] = blocks["claimant"] = NOBODY
    return State(np.zeros(1, np.int64), trains, calls, blocks)


def check_state(scenario: Scenario, state: State) -> None:
    """Kernels do not check their indices, and a coordinator may be shown any state."""
    counts = len(scenario.trains), len(scenario.platforms), scenario.network.blocks
    fits = tuple(map(len, state[1:])) == counts and 0 <= state.now <= scenario.horizon
    if not (fits and _in_range(state, len(scenario.network.nodes))):
        raise InputError(
            "The state is not of this scenario: call reset(scenario) for each episode."
        )


@kernel
def _in_range(state: State, nodes: int) -> bool:
    sound = True
    for train in state.trains:
        on_map = Status.MOVING <= train.status <= Status.BROKEN
        sound &= 0 <= train.node < nodes if on_map else train.node == NOWHERE
    for block in state.blocks:
        sound &= NOBODY <= block.occupant < len(state.trains)
    return sound


@inline
def copy_state(source: State, target: State) -> None:
    target.clock[0] = source.clock[0]
    copy_items(source.trains, target.trains, len(source.trains))
    copy_items(source.calls, target.calls, len(source.calls))
    copy_items(source.blocks, target.blocks, len(source.blocks))


@inline
def off_map(train: Record) -> bool:
    """Whether a train has yet to depart."""
    return train.status <= Status.BROKEN_OFF_MAP


@inline
def earliest_entry(scenario: Scenario, state: State, handle: int) -> int:
    """The first step in which a train that has yet to depart can enter the map."""
    train = state.trains[handle]
    fit = state.clock[0] + train.broken + 1
    due = scenario.trains[handle].earliest_departure
    if due <= fit and (train.status != Status.WAITING or train.broken > 0):
        return fit
    return max(due, fit) + 1  # it spends a step becoming ready
