"""Targets for single decisions, as in the paper: from a heuristic, or from a search of each."""

from collections.abc import Sequence

import numpy as np

from maze_rail.env.batch import Batch
from maze_rail.env.controller import usual_choice
from maze_rail.env.dispatch_features import Clash
from maze_rail.env.episode import CHOICES, Episode, Routing, fork
from maze_rail.env.observations import Phase
from maze_rail.jit import Array
from maze_rail.learning import mcts
from maze_rail.learning.acting import inputs_of, probabilities
from maze_rail.learning.config import SearchConfig, WarmStart
from maze_rail.learning.dataset import Decisions
from maze_rail.learning.networks import Policy
from maze_rail.learning.returns import Reward, arrived
from maze_rail.learning.rollouts import Player, follow, new_line

_MOST_DOUBT = 1 / 3  # under a half, so that the likeliest choice stays the heuristic's


def sees_conflict(conflicts: Array, risk: float) -> Array:
    """For each row, whether the train's first path runs against that of an active train."""
    return _risk(conflicts) >= risk


def _risk(conflicts: Array) -> Array:
    return conflicts[:, 0, :, 0, Clash.HEAD_ON].max(1)


def ask_heuristic(
    policy: Policy, episodes: Sequence[Episode], rng: np.random.Generator, config: WarmStart
) -> list[Decisions]:
    """Play with a dispatcher that waits while its path runs against an active train's.

    If trains book ahead, it takes the offer that arrives first.
    """
    batch, parts, deciders = Batch(episodes, features=policy.features), [], []
    while len(rows := batch.pending()):
        choices = probabilities(policy, batch.observations, rows).argmax(1)
        mine = batch.observations.phase[rows] == Phase.DISPATCH
        inputs = inputs_of(batch.observations, rows[mine], Phase.DISPATCH)
        deciders.append((rows[mine], batch.progress["train"][rows[mine]]))
        doubt = np.full((mine.sum(), 1), 1 - config.confidence, np.float32)
        if policy.rules.book_ahead:
            choices[mine] = [usual_choice(episodes[r], t) for r, t in np.transpose(deciders[-1])]
        else:
            choices[mine] = sees_conflict(inputs["conflicts"], config.risk)
            if config.softness:  # self-play tries only what its student has doubts about
                margin = abs(_risk(inputs["conflicts"]) - config.risk)[:, None]
                doubt = np.maximum(doubt, _MOST_DOUBT * np.exp(-margin / config.softness))
        legal = inputs["action_mask"].astype(np.float32)
        target = legal * doubt / (legal.sum(1, keepdims=True) - 1)
        target[np.arange(len(target)), choices[mine]] = 1 - doubt[:, 0]
        parts.append(Decisions(Phase.DISPATCH, inputs, {"target": target}))
        batch.step(rows, choices)
    outcomes = [arrived(episode) for episode in episodes]
    for part, decided in zip(parts, deciders, strict=True):
        fates = [outcomes[row][train] for row, train in zip(*decided, strict=True)]
        part.labels["arrived"] = np.array(fates, bool)
    return [Decisions.join(parts)] if parts else []


def ask_search(
    policy: Policy,
    episodes: Sequence[Episode],
    rng: np.random.Generator,
    config: SearchConfig,
    lateness: float,
    phase: Phase,
    searches: int,
    reward: Reward | None = None,
) -> list[Decisions]:
    """Let the student play step by step, then search some of the decisions of each episode.

    A lone simulation is mostly luck, so every choice is tried on the same futures. The target tilts
    the student's probabilities by each one's advantage: copying the best would teach it that luck.
    """
    player = Player(policy)
    roots = _doubtful(player, episodes, rng, phase, searches, config.sampling)
    if not roots:
        return []
    aim = mcts.Aim(lateness, paired=True, reward=reward)
    aims = [aim._replace(calm=rng.random() >= config.malfunctions) for _ in roots]
    done = [mcts.Search(root, config, aim, rng) for root, aim in zip(roots, aims, strict=True)]
    mcts.run(player, done)

    inputs = inputs_of(Batch(roots).observations, np.arange(len(roots)), phase)
    advantages = np.array([search.tree.advantages() for search in done])
    advantages -= config.stop_cost * (np.arange(CHOICES) == Routing.STOP)
    advantages[inputs["action_mask"] == 0] = -np.inf
    target = np.exp((advantages - advantages.max(1, keepdims=True)) / config.temperature)
    target *= (np.array([search.tree.priors for search in done]) + 1e-3) ** config.anchor
    labels = {
        "target": (target / target.sum(1, keepdims=True)).astype(np.float32),
        "arrived": np.array(list(map(_mostly_arrives, done, target.argmax(1)))),
    }
    return [Decisions(phase, inputs, labels)]


def _mostly_arrives(search: mcts.Search, choice: int) -> bool:
    train = search.tree.decision.train
    fates = [
        end.arrives[train] for line, end in search.simulations if line.moves[0].choice == choice
    ]
    return bool(np.mean(fates) >= 0.5)


def _doubtful(
    player: Player,
    episodes: Sequence[Episode],
    rng: np.random.Generator,
    phase: Phase,
    count: int,
    sampling: bool,
) -> list[Episode]:
    """Copies of each episode at `count` of its decisions, most likely those in most doubt."""
    lines, roots = [new_line(episode) for episode in episodes], []
    for line in lines:
        line.plan["sampled"], line.rng[0] = sampling, rng.integers(2**62)
    player.roll_out([fork(episode) for episode in episodes], lines)
    for episode, line in zip(episodes, lines, strict=True):
        (places,), played = (line.taken["phase"] == phase).nonzero(), 0
        ranks = rng.exponential(1 / (1.02 - line.priors[places].max(1)))
        for place in np.sort(places[ranks.argsort()[:count]]):
            follow(episode, line.taken["choice"][played:place].copy())
            roots.append(fork(episode))
            played = place
    return roots
