"""The twin: Flatland's network, timetable and state as arrays, and its step as a kernel."""

from maze_rail.rail.actions import Action, checked_actions
from maze_rail.rail.bridge import read_scenario, read_state
from maze_rail.rail.deadlock import deadlocked
from maze_rail.rail.scenario import Scenario
from maze_rail.rail.state import State, Status
from maze_rail.rail.twin import Twin

__all__ = [
    "Action",
    "Scenario",
    "State",
    "Status",
    "Twin",
    "checked_actions",
    "deadlocked",
    "read_scenario",
    "read_state",
]
