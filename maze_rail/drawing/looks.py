"""How a train looks. Shapes differ as well as colours, which are Okabe and Ito's."""

from enum import IntEnum

import numpy as np

from maze_rail.jit import Array
from maze_rail.rail import Scenario, State, Status, deadlocked


class Look(IntEnum):
    NOT_DUE = 0
    READY = 1
    MOVING = 2
    WAITING = 3
    BROKEN = 4
    DEADLOCKED = 5
    ARRIVED = 6


COLOURS = "#E4E7EB", "#56B4E9", "#0072B2", "#E69F00", "#D55E00", "#000000", "#009E73"

_BY_STATUS = {
    Status.WAITING: Look.NOT_DUE,
    Status.READY: Look.READY,
    Status.BROKEN_OFF_MAP: Look.BROKEN,
    Status.MOVING: Look.MOVING,
    Status.STOPPED: Look.WAITING,
    Status.BROKEN: Look.BROKEN,
    Status.DONE: Look.ARRIVED,
}


def looks(scenario: Scenario, state: State) -> Array:
    usual = np.array([_BY_STATUS[status] for status in Status])[state.trains["status"]]
    return np.where(deadlocked(scenario, state), Look.DEADLOCKED, usual)
