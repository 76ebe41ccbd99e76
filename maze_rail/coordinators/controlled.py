"""Coordinators that act through the decision controller."""

from maze_rail.coordinators.base import Coordinator
from maze_rail.env.controller import close_step, decide, next_decision, open_step
from maze_rail.env.episode import Rules, new_episode
from maze_rail.jit import Array
from maze_rail.rail import Scenario, State
from maze_rail.rail.state import NOBODY, check_state


class Controlled(Coordinator):
    """Algorithm 1 of the Maze-Flatland paper. Rules that leave a choice need a `choose`."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules

    def reset(self, scenario: Scenario) -> None:
        super().reset(scenario)
        self.episode = new_episode(scenario, self.rules)

    def act(self, state: State) -> Array:
        check_state(self.scenario, state)
        episode = self.episode = self.episode._replace(state=state)
        open_step(episode)
        while (train := next_decision(episode)) != NOBODY:
            decide(episode, train, self.choose(train))
        close_step(episode)
        return episode.actions.copy()

    def choose(self, train: int) -> int:
        """One of the train's legal choices."""
        raise NotImplementedError
