"""The semi-hierarchical policy: any dispatcher with any router."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from maze_rail.coordinators.base import Decision
from maze_rail.coordinators.channel import Channel
from maze_rail.coordinators.controlled import Controlled
from maze_rail.coordinators.hearsay import Hearsay
from maze_rail.env.agenda import DECLINE
from maze_rail.env.controller import usual_choice
from maze_rail.env.episode import Episode
from maze_rail.env.naming import KINDS, kind_of, names_of
from maze_rail.env.observations import Phase, new_observations, observe
from maze_rail.inputs.errors import InputError, flag
from maze_rail.jit import Array
from maze_rail.learning.checkpoint import load_policy
from maze_rail.learning.devices import one_thread
from maze_rail.learning.networks import Policy
from maze_rail.learning.rollouts import Player
from maze_rail.learning.teachers import sees_conflict
from maze_rail.rail import Scenario, State
from maze_rail.settings.paths import CHECKPOINTS
from maze_rail.settings.targets import dotted_names

Chooser = Callable[[Episode, Phase], Array]  # the probability of each choice

_NAMED = "learned", "greedy", "heuristic"
_RISK = 0.4  # from which the heuristic dispatcher waits; the warm start of maze-paper clones it


class Maze(Controlled):
    """Each train takes the likeliest choice of MADS or MAPF, from its own observation alone.

    `checkpoint` is a training run's folder or its policy file. None means the shipped weights:
    those of `maze`, or without `slot_mask` those of `maze-paper`. `trust` names the classes
    of a user's own that a checkpoint may import.

    `dispatcher` and `router` are each one of:
    - "learned": the checkpoint's network;
    - "greedy": take the first slot and, after a malfunction, any faster one, without being asked;
    - "heuristic": take the offer with the least delay or, step by step, wait while the path runs
      against another's and keep to the plan;
    - another checkpoint, whose network is used. If that decides step by step, the shipped weights
      are those of `maze-stepwise`.

    If trains book ahead, they learn of each other's slots over a `Channel`, from `seed`.
    """

    def __init__(
        self,
        checkpoint: str | None = None,
        dispatcher: str = "learned",
        router: str = "learned",
        slot_mask: bool = True,
        trust: Sequence[str | type] = (),
        message_loss: float = 0.0,
        message_delay: int = 0,
        seed: int = 0,
    ) -> None:
        self.channel = Channel(message_loss, message_delay, seed)
        trusted = dotted_names(trust)
        parts = {Phase.DISPATCH: str(dispatcher), Phase.ROUTE: str(router)}
        policies = {part: _other(part, trusted) for part in parts.values() if part not in _NAMED}
        stepwise = any(not policy.rules.book_ahead for policy in policies.values())
        place = (
            _shipped(flag("slot_mask", slot_mask), stepwise) if checkpoint is None else checkpoint
        )
        self.policy = policies["learned"] = load_policy(str(place), Policy, trusted)
        rules = self.policy.rules
        if rules.slot_mask != slot_mask:
            how = "with" if rules.slot_mask else "without"
            warnings.warn(
                f"{checkpoint} was trained {how} the slot mask, and runs so.", stacklevel=2
            )
        for part, policy in policies.items():
            if policy.rules.slot_mask != rules.slot_mask:
                raise InputError(
                    f"{part} was trained with slot_mask={policy.rules.slot_mask}: set that."
                )
            if policy.rules.book_ahead != rules.book_ahead:
                raise InputError(
                    f"Only one of {part} and {place} books ahead: give two checkpoints of one kind."
                )
        if not (rules.book_ahead or self.channel.is_perfect):
            raise InputError(
                f"{place} decides step by step, and sends no messages: "
                "leave message_loss and message_delay at 0."
            )
        super().__init__(
            rules._replace(dispatching=dispatcher != "greedy", routing=router != "greedy")
        )
        self.choosers: dict[Phase, Chooser] = {
            phase: Player(policies[part]).priors if part in policies else _heuristic
            for phase, part in parts.items()
        }

    def reset(self, scenario: Scenario) -> None:
        super().reset(scenario)
        self.tally = dict.fromkeys(KINDS, 0)
        self.hearsay = Hearsay(self.episode, self.channel) if self.rules.book_ahead else None

    def act(self, state: State) -> Array:
        self.last_decisions: list[Decision] = []
        with one_thread():
            actions = super().act(state)
        if self.hearsay:
            self.hearsay.end_step(self.episode)
        return actions

    def choose(self, train: int) -> int:
        episode, hearsay = self.episode, self.hearsay
        phase = Phase(int(episode.state.trains["node"][train] >= 0))
        priors = self.choosers[phase](hearsay.listen(episode, train) if hearsay else episode, phase)
        choice = int(priors.argmax())
        if hearsay and not hearsay.ask(episode, train, choice):
            choice = DECLINE
        return self.note(train, priors, choice)

    def note(self, train: int, priors: Array, choice: int) -> int:
        self.tally[kind_of(self.episode, train, choice)] += 1
        names, mask = names_of(self.episode, train), self.episode.masks[train]
        shown = slice(len(names) if self.rules.book_ahead else None)
        self.last_decisions.append(
            Decision(train, names, mask[shown].tolist(), priors[shown].tolist(), choice)
        )
        return choice

    def counters(self) -> dict[str, float]:
        return self.tally | (self.hearsay.counters() if self.hearsay else {})


def _shipped(slot_mask: bool, stepwise: bool) -> Path:
    return CHECKPOINTS / (("maze-stepwise" if stepwise else "maze") if slot_mask else "maze-paper")


def _other(part: str, trust: list[str]) -> Policy:
    try:
        return load_policy(part, Policy, trust)
    except InputError as error:
        raise InputError(f"{error} Or choose from: {', '.join(_NAMED)}.") from error


def _heuristic(episode: Episode, phase: Phase) -> Array:
    train = episode.turn["train"].item()
    choice = usual_choice(episode, train)
    if phase == Phase.DISPATCH and not episode.rules.book_ahead:
        seen = new_observations(1, len(episode.order))
        observe(episode, train, seen, 0)
        choice = int(sees_conflict(seen.conflicts, _RISK)[0])
    return np.eye(episode.masks.shape[1])[choice]
