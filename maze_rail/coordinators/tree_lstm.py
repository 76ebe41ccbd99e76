"""The monolithic learned baseline."""

import numpy as np

from maze_rail.coordinators.base import Coordinator, Decision
from maze_rail.env.episode import new_episode
from maze_rail.env.trees import Way, new_scene, observe_scene
from maze_rail.inputs.errors import whole_number
from maze_rail.jit import Array
from maze_rail.learning.checkpoint import load_policy
from maze_rail.learning.devices import one_thread
from maze_rail.learning.tree.acting import choose, trains_of
from maze_rail.learning.tree.network import TreePolicy
from maze_rail.rail import Action, Scenario, State, Status
from maze_rail.rail.state import check_state
from maze_rail.settings.paths import CHECKPOINTS

_NAMES = [action.name.title() for action in Action]
_PLACES = {"off_map": [Status.READY], "on_map": [Status.MOVING, Status.STOPPED]}


class TreeLstm(Coordinator):
    """One policy gives every train one of Flatland's five actions.

    Actions are drawn at random from `seed`, as in training: with `seed=None` it takes the
    likeliest, and trains that stop for each other then wait for ever.
    `checkpoint` is a training run's folder or its policy file; None means the shipped weights.
    """

    def __init__(self, checkpoint: str | None = None, seed: int | None = 0) -> None:
        self.seed = None if seed is None else whole_number("seed", seed, 0)
        place = CHECKPOINTS / "tree-lstm" if checkpoint is None else str(checkpoint)
        self.policy = load_policy(place, TreePolicy)

    def reset(self, scenario: Scenario) -> None:
        super().reset(scenario)
        self.episode, self.scene = new_episode(scenario, self.policy.rules), new_scene(scenario)
        self.random = None if self.seed is None else np.random.default_rng(self.seed)
        self.tally = np.zeros((len(Status), len(Action)), np.int64)

    def act(self, state: State) -> Array:
        check_state(self.scenario, state)
        episode = self.episode = self.episode._replace(state=state)
        self.last_decisions = []
        if live := observe_scene(episode, self.scene):
            trains = trains_of([self.scene], [live])
            with one_thread():
                chosen = choose(self.policy, trains, np.array([live]), self.random)
            episode.actions[trains["handles"]] = chosen["action"]
            masks = trains["ways"] != Way.ILLEGAL
            columns = trains["handles"], masks, chosen["probabilities"], chosen["action"]
            rows = zip(*(column[masks.sum(1) > 1].tolist() for column in columns), strict=True)
            self.last_decisions = [Decision(train, _NAMES, *rest) for train, *rest in rows]
        np.add.at(self.tally, (state.trains["status"], episode.actions), 1)
        return episode.actions.copy()

    def counters(self) -> dict[str, float]:
        """How often each action was given to a train that was able to move."""
        return {
            f"{place}_{action.name.lower()}": self.tally[statuses, action].sum()
            for place, statuses in _PLACES.items()
            for action in Action
        }
