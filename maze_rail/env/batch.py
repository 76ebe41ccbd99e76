"""Many episodes on the twin, each advancing from one decision to its next."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from maze_rail.env.controller import close_step, decide, next_decision, open_step
from maze_rail.env.episode import Episode
from maze_rail.env.observations import Observations, Phase, clear, new_observations, observe
from maze_rail.env.own_features import OwnFeatures
from maze_rail.jit import Array, allocating_kernel, kernel, record, subroutine
from maze_rail.jit.pinning import address_of, pin, pinned_at
from maze_rail.rail.malfunctions import draw_breakdowns
from maze_rail.rail.network import FAR
from maze_rail.rail.state import NOBODY, Status
from maze_rail.rail.step import step

# Where an episode stands. `reward` is Flatland's, summed over the trains and the steps so far.
PROGRESS = record(now="i8", train="i8", arrived="i8", reward="f8")

_NO_CHOICE = -1


class Batch:
    """Row by row: an episode, the decision that it waits for, and where it stands."""

    def __init__(
        self,
        episodes: Sequence[Episode],
        trains: int | None = None,
        features: OwnFeatures | None = None,
    ) -> None:
        self.episodes, self.features = list(episodes), features
        self.trains = trains or max(len(episode.order) for episode in episodes)
        ahead, extra = episodes[0].rules.book_ahead, len(features.names) if features else 0
        self.observations = new_observations(len(episodes), self.trains, ahead, extra)
        self.progress = np.zeros(len(episodes), PROGRESS)
        self._pin_all()
        self.take_up(np.arange(len(episodes)))

    def __getstate__(self) -> dict[str, Any]:
        """A copy has its episodes at other addresses."""
        return {key: part for key, part in vars(self).items() if not key.startswith("_")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._pin_all()

    def _pin_all(self) -> None:
        self._pinned = [*map(pin, self.episodes)]
        self._addresses = np.array([*map(address_of, self._pinned)], np.int64)

    def start(self, row: int) -> None:
        """Take up the episode of a row where it stands, after it was replaced or restored."""
        self._pinned[row] = pin(self.episodes[row])
        self._addresses[row] = address_of(self._pinned[row])
        self.take_up(np.array([row]))

    def take_up(self, rows: Array) -> None:
        """Observe some rows anew, after their episodes were played on."""
        self.step(rows, np.full(len(rows), _NO_CHOICE))

    @property
    def pinned(self) -> list[Episode]:
        return self._pinned

    def pending(self, until: Array | int = FAR) -> Array:
        """The rows whose episodes are not over, and wait for a decision before a given step."""
        waits = self.observations.phase != Phase.IDLE
        return np.flatnonzero(waits & (self.progress["now"] < until))

    def step(self, rows: Array, choices: Array) -> None:
        """Carry out one legal choice in each of some rows."""
        rows, choices = np.array(rows, np.int64), np.array(choices, np.int64)
        _advance_all(
            self._addresses, self._pinned[0], rows, choices, self.observations, self.progress
        )
        if self.features:
            for row in rows:
                self.features.write(self._pinned[row], self.observations, row)


@kernel
def tick(episode: Episode) -> None:
    """Close the step and take it."""
    close_step(episode)
    take_step(episode)


@subroutine
def take_step(episode: Episode) -> None:
    """Carry out `episode.actions` on the twin, with malfunctions from the episode's own rng."""
    draw_breakdowns(episode.scenario.hazard, episode.rng, episode.breakdowns)
    episode.turn[0].over = step(
        episode.scenario, episode.state, episode.actions, episode.breakdowns, episode.rewards
    )
    for train in range(len(episode.returns)):
        episode.returns[train] += episode.rewards[train]


@allocating_kernel
def advance(episode: Episode) -> int:
    """Play on until a train has to decide, and return it; NOBODY once the episode is over."""
    turn = episode.turn[0]
    while turn.train == NOBODY and not turn.over:
        if next_decision(episode) == NOBODY:
            tick(episode)
            open_step(episode)
    return turn.train


@allocating_kernel
def _advance_all(
    addresses: Array, like: Episode, rows: Array, choices: Array, out: Observations, progress: Array
) -> None:
    for index, row in enumerate(rows):
        _advance(pinned_at(addresses[row], like), choices[index], out, progress, row)


@allocating_kernel
def _advance(episode: Episode, choice: int, out: Observations, progress: Array, row: int) -> None:
    turn = episode.turn[0]
    if choice != _NO_CHOICE:
        decide(episode, turn.train, choice)
    advance(episode)

    report = progress[row]
    report.now, report.train = episode.state.clock[0], turn.train
    report.arrived = report.reward = 0
    for train, now in enumerate(episode.state.trains):
        report.arrived += now.status == Status.DONE
        report.reward += episode.returns[train]
    if turn.over:
        clear(out, row)
    else:
        observe(episode, turn.train, out, row)
