"""The semi-hierarchical policy: any dispatcher with any router."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from maze_rail.coordinators.base import Decision
from maze_rail.coordinators.controlled import Controlled
from maze_rail.env.episode import CHOICES, Dispatching, Routing
from maze_rail.env.observations import Observations, Phase, new_observations, observe
from maze_rail.errors import InputError, flag
from maze_rail.jit import Array
from maze_rail.learning.acting import probabilities
from maze_rail.learning.checkpoint import load_policy
from maze_rail.learning.devices import one_thread
from maze_rail.learning.networks import Policy
from maze_rail.learning.teachers import sees_conflict
from maze_rail.paths import CHECKPOINTS
from maze_rail.rail import Scenario, State

Chooser = Callable[[Observations], Array]  # the odds of each choice

_ONLY_ROW = np.zeros(1, np.int64)
_SURE = np.eye(CHOICES)
_NAMES = {
    phase: [choice.name.title() for choice in choices]
    for phase, choices in [(Phase.DISPATCH, Dispatching), (Phase.ROUTE, Routing)]
}
_COUNTERS = {
    Phase.DISPATCH: ("dispatches", "waits"),
    Phase.ROUTE: ("planned", "deviations", "stops"),
}
_RISK = 0.4  # from which the heuristic dispatcher waits; the warm start of maze-paper clones it
_HEURISTICS: dict[Phase, Chooser] = {
    Phase.DISPATCH: lambda seen: _SURE[int(sees_conflict(seen.conflicts, _RISK)[0])],
    Phase.ROUTE: lambda seen: _SURE[seen.action_mask[0].argmax()],
}


class Maze(Controlled):
    """Each train takes the likeliest choice of MADS or MAPF, from its own observation alone.

    `checkpoint` is a training run's folder or its policy file. None means the shipped weights:
    those of `maze`, or without `slot_mask` those of `maze-paper`.

    `dispatcher` and `router` are each one of:
    - "learned": the checkpoint's network;
    - "greedy": depart as soon as allowed, or keep to the plan, without being asked;
    - "heuristic": wait while the path runs against another's, or take the first legal choice;
    - another checkpoint, whose network is used.
    """

    def __init__(
        self,
        checkpoint: str | None = None,
        dispatcher: str = "learned",
        router: str = "learned",
        slot_mask: bool = True,
    ) -> None:
        shipped = CHECKPOINTS / ("maze" if slot_mask else "maze-paper")
        self.policy = load_policy(shipped if checkpoint is None else str(checkpoint), Policy)
        if self.policy.rules.slot_mask != flag("slot_mask", slot_mask):
            how = "with" if self.policy.rules.slot_mask else "without"
            warnings.warn(
                f"{checkpoint} was trained {how} the slot mask, and runs so.", stacklevel=2
            )
        asked = {"dispatching": dispatcher != "greedy", "routing": router != "greedy"}
        super().__init__(self.policy.rules._replace(**asked))
        self.choosers = {
            phase: self._chooser(phase, str(part))
            for phase, part in [(Phase.DISPATCH, dispatcher), (Phase.ROUTE, router)]
            if part != "greedy"
        }

    def _chooser(self, phase: Phase, part: str) -> Chooser:
        if part == "heuristic":
            return _HEURISTICS[phase]
        try:
            policy = self.policy if part == "learned" else load_policy(part, Policy)
        except InputError as error:
            raise InputError(f"{error} Or choose from: learned, greedy, heuristic.") from error
        if policy.rules.slot_mask != self.rules.slot_mask:
            raise InputError(
                f"{part} was trained with slot_mask={policy.rules.slot_mask}: set that."
            )
        return partial(_odds, policy)

    def reset(self, scenario: Scenario) -> None:
        super().reset(scenario)
        self.observations = new_observations(1, len(scenario.trains))
        self.tally = {name: 0 for names in _COUNTERS.values() for name in names}

    def act(self, state: State) -> Array:
        self.last_decisions: list[Decision] = []
        with one_thread():
            return super().act(state)

    def choose(self, train: int) -> int:
        observe(self.episode, train, self.observations, 0)
        odds = self.choosers[self.observations.phase[0]](self.observations)
        return self.note(train, odds.tolist(), int(odds.argmax()))

    def note(self, train: int, odds: list[float], choice: int) -> int:
        phase = Phase.ROUTE if self.episode.state.trains["node"][train] >= 0 else Phase.DISPATCH
        self.tally[_COUNTERS[phase][choice]] += 1
        self.last_decisions.append(
            Decision(train, _NAMES[phase], self.episode.masks[train].tolist(), odds, choice)
        )
        return choice

    def counters(self) -> dict[str, float]:
        return dict(self.tally)


def _odds(policy: Policy, observations: Observations) -> Array:
    return probabilities(policy, observations, _ONLY_ROW)[0]
