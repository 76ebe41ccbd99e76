"""How soon a train can get on, given its speed, its malfunction and its stops."""

from maze_rail.jit import inline
from maze_rail.rail.network import FAR
from maze_rail.rail.scenario import Scenario, cells_to_go, ends_leg, steps_for
from maze_rail.rail.state import State, Status, off_map


@inline
def leg_after(scenario: Scenario, train: int, leg: int, node: int) -> int:
    """The leg on which a train leaves a node: a later one if it has a stop to serve there."""
    last = scenario.trains[train].last_leg
    while (
        leg < last and ends_leg(scenario, leg, node) and cells_to_go(scenario, leg + 1, node) < FAR
    ):
        leg += 1
    return leg


@inline
def held_until(scenario: Scenario, train: int, leg: int) -> int:
    """The earliest departure from the stop at which a leg begins."""
    return (
        scenario.legs[leg - 1].earliest_departure if leg > scenario.trains[train].first_leg else 0
    )


@inline
def must_restart(scenario: Scenario, state: State, train: int) -> bool:
    """Whether a train is below top speed, which on a curve it regains only from a halt.

    Flatland's `reset` keeps each train's last speed, so this is how a second episode may begin.
    """
    now = state.trains[train]
    rolling = off_map(now) or (now.status == Status.MOVING and now.broken == 0)
    return rolling and now.speed < scenario.trains[train].top_speed


@inline
def steps_to_leave(scenario: Scenario, state: State, train: int, halts: bool) -> int:
    """The fewest steps that a fit train needs to leave its cell, or its origin once it is there."""
    pause = halts or must_restart(scenario, state, train)
    return pause + steps_for(scenario, train, 1, state.trains[train].progress)


@inline
def earliest_leave(scenario: Scenario, state: State, train: int, halts: bool) -> int:
    """The first step in which a train on the map can enter its next cell."""
    fit = state.clock[0] + state.trains[train].broken
    return fit + steps_to_leave(scenario, state, train, halts)
