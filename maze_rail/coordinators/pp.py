"""Prioritized planning."""

import numpy as np

from maze_rail.coordinators.base import Coordinator
from maze_rail.jit import Array
from maze_rail.rail import Scenario, State
from maze_rail.rail.state import check_state
from maze_rail.slots.follow import catch_up, drive
from maze_rail.slots.lanes import lay_lanes
from maze_rail.slots.planning import longest_first, plan_departures, withdraw_broken
from maze_rail.slots.search import STEP, new_workspace
from maze_rail.slots.table import new_slots


class PrioritizedPlanning(Coordinator):
    """Plans the trains one after another, longest journey first, each around those before it.

    After a malfunction the order through every block is kept. Trains that have not left and can
    no longer use their slot are planned again, and cancelled if no slot arrives in time.
    """

    stay = STEP  # the cost of a step on the map, beside that of arriving a step later

    def reset(self, scenario: Scenario) -> None:
        super().reset(scenario)
        self.slots, self.space = new_slots(scenario), new_workspace(scenario)
        self.order = longest_first(scenario)
        lay_lanes(scenario, self.space, contrast=False)
        self.plans = 0

    def act(self, state: State) -> Array:
        check_state(self.scenario, state)
        withdrawn = withdraw_broken(self.scenario, state, self.slots)
        late = catch_up(self.scenario, state, self.slots, self.space)
        self.disturbed = late or withdrawn or not self.plans
        if self.disturbed or self.is_due(state):
            self.plan(state)
            self.plans += 1
        actions = np.empty(len(state.trains), np.int8)
        drive(self.scenario, state, self.slots, actions)
        return actions

    def is_due(self, state: State) -> bool:
        """Whether to plan although nothing has gone wrong."""
        return False

    def plan(self, state: State) -> None:
        plan_departures(self.scenario, state, self.slots, self.space, self.order, self.stay)

    def counters(self) -> dict[str, float]:
        return {"plans": self.plans}
