"""Where cloning's targets come from: a conflict heuristic, or tree search."""

from collections.abc import Sequence

import numpy as np

from maze_rail.env.batch import Batch
from maze_rail.env.dispatch_features import Clash
from maze_rail.env.episode import CHOICES, Episode, Routing, fork
from maze_rail.env.observations import Phase
from maze_rail.jit import Array
from maze_rail.learning.acting import arrived, draw, inputs_of, probabilities
from maze_rail.learning.config import SearchConfig, WarmStart
from maze_rail.learning.dataset import Decisions
from maze_rail.learning.mcts import search
from maze_rail.learning.networks import Policy


def sees_conflict(conflicts: Array, risk: float) -> Array:
    """For each row, whether the train's first path runs against that of an active train."""
    return conflicts[:, 0, :, 0, Clash.HEAD_ON].max(1) >= risk


def ask_heuristic(
    policy: Policy, episodes: Sequence[Episode], random: np.random.Generator, config: WarmStart
) -> list[Decisions]:
    """Play with a dispatcher that waits while its path runs against an active train's."""
    batch, parts, deciders = Batch(episodes), [], []
    while len(rows := batch.pending()):
        choices = probabilities(policy, batch.observations, rows).argmax(1)
        mine = batch.observations.phase[rows] == Phase.DISPATCH
        inputs = inputs_of(batch.observations, rows[mine], Phase.DISPATCH)
        choices[mine] = waits = sees_conflict(inputs["conflicts"], config.risk)
        sure = np.where(waits, 1 - config.confidence, config.confidence).astype(np.float32)
        target = np.stack([sure, 1 - sure, 0 * sure], 1)
        parts.append(Decisions(Phase.DISPATCH, inputs, {"target": target}))
        deciders.append((rows[mine], batch.progress["train"][rows[mine]]))
        batch.step(rows, choices)
    outcomes = [arrived(episode) for episode in episodes]
    for part, decided in zip(parts, deciders, strict=True):
        fates = [outcomes[row][train] for row, train in zip(*decided, strict=True)]
        part.labels["arrived"] = np.array(fates, bool)
    return [Decisions.join(parts)] if parts else []


def ask_search(
    policy: Policy,
    episodes: Sequence[Episode],
    random: np.random.Generator,
    config: SearchConfig,
    phase: Phase,
    searches: int,
) -> list[Decisions]:
    """Let the student play, then search some of the decisions that it came to in each episode.

    The target tilts the student's odds by each choice's advantage. Copying the best choice outright
    would teach it the search's luck.
    """
    roots = _visit(policy, episodes, random, phase, searches, config.sampling)
    if not roots:
        return []
    verdict = search(policy, roots, config, random)
    values = verdict.values - config.stop_cost * (np.arange(CHOICES) == Routing.STOP)
    advantages = values - values.max(1, keepdims=True)
    target = (verdict.priors + 1e-3) ** config.anchor * np.exp(advantages / config.temperature)
    every = np.arange(len(roots))
    labels = {
        "target": (target / target.sum(1, keepdims=True)).astype(np.float32),
        "arrived": verdict.arrivals[every, target.argmax(1)] >= 0.5,
    }
    return [Decisions(phase, inputs_of(Batch(roots).observations, every, phase), labels)]


def _visit(
    policy: Policy,
    episodes: Sequence[Episode],
    random: np.random.Generator,
    phase: Phase,
    count: int,
    sampling: bool,
) -> list[Episode]:
    """Copies of each episode at `count` of its decisions, by reservoir sampling.

    The less sure the student is of a decision, the likelier it is to be among them.
    """
    batch = Batch(episodes)
    kept: list[list[tuple[float, Episode]]] = [[] for _ in episodes]
    while len(rows := batch.pending()):
        odds = probabilities(policy, batch.observations, rows)
        ranks = random.exponential(size=len(rows)) / (1.02 - odds.max(1))
        for row, rank in zip(rows, ranks, strict=True):
            room = len(kept[row]) < count or rank < kept[row][-1][0]
            if batch.observations.phase[row] == phase and room:
                entries = [*kept[row], (rank, fork(episodes[row]))]
                kept[row] = sorted(entries, key=lambda entry: entry[0])[:count]
        batch.step(rows, draw(odds, random.random(len(rows))) if sampling else odds.argmax(1))
    return [root for entries in kept for _, root in entries]
