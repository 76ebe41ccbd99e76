"""Self-play: the student plays, searches some of its decisions, and is to clone the better lines.

One decision says little about the return, and a whole line says a little about each of its many.
So every simulation of a search teaches every choice that it made, by how it did beside the others.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from maze_rail.env.episode import Episode, fork
from maze_rail.env.observations import FEATURE_NAMES, OFFERED, Phase, new_observations
from maze_rail.jit import Array
from maze_rail.learning import mcts
from maze_rail.learning.acting import Inputs, inputs_of, offer_inputs
from maze_rail.learning.config import SearchConfig
from maze_rail.learning.dataset import Decisions
from maze_rail.learning.networks import Policy
from maze_rail.learning.returns import Reward
from maze_rail.learning.rollouts import Line, Player, follow, new_line, observe_along

_SURE = 0.995  # a choice that was this likely has next to nothing to teach


def self_play(
    policy: Policy,
    episodes: Sequence[Episode],
    rng: np.random.Generator,
    config: SearchConfig,
    lateness: float,
    phase: Phase,
    searches: int,
    reward: Reward | None = None,
) -> list[Decisions]:
    """A search starts with the first decision of a step."""
    player, found = Player(policy), list[Decisions]()
    sampled = phase == Phase.DISPATCH, phase == Phase.ROUTE
    ahead, extra = policy.rules.book_ahead, len(policy.extra)
    aim = mcts.Aim(lateness, sampled=sampled, observed=ahead, reward=reward, extra=extra)
    # Where torch is called, many searches advance side by side to share its calls.
    for group in [[episode] for episode in episodes] if ahead else [episodes]:
        begun = []
        for root in _roots(player, group, phase, searches, rng):
            stops = len(root.scenario.platforms) > 0  # their fines show only once they are played
            aim = aim._replace(calm=rng.random() >= config.malfunctions, whole=stops)
            begun.append(mcts.Search(root if ahead else fork(root), config, aim, rng))
            if ahead:
                mcts.run(player, begun[-1:])
        mcts.run(player, begun)
        for search in begun:
            found += _lessons(search, phase)
    return found


def _roots(
    player: Player, episodes: Sequence[Episode], phase: Phase, count: int, rng: np.random.Generator
) -> Iterator[Episode]:
    """Each episode at some of its steps, drawn by how many decisions each has."""
    lines = [new_line(episode) for episode in episodes]
    player.roll_out([fork(episode) for episode in episodes], lines)
    for episode, line in zip(episodes, lines, strict=True):
        (places,), played = (line.taken["phase"] == phase).nonzero(), 0
        steps = line.taken["step"][places]
        _, firsts, sizes = np.unique(steps, return_index=True, return_counts=True)
        for place in np.sort(places[firsts][(rng.exponential(1 / sizes)).argsort()[:count]]):
            follow(episode, line.taken["choice"][played:place].copy())
            played = place
            yield episode


def _lessons(search: mcts.Search, phase: Phase) -> Iterator[Decisions]:
    """Each line's choices, weighted by its advantage: those of a worse line are unlearned."""
    values = np.array([each.outcome.value for each in search.simulations])
    advantages = (values - values.mean()) / (values.std() + search.config.temperature)
    for (line, outcome), advantage in zip(search.simulations, advantages, strict=True):
        moves = line.taken
        doubted = line.priors[np.arange(len(moves)), moves["choice"]] < _SURE
        (places,) = (doubted & (moves["phase"] == phase)).nonzero()
        if advantage and len(places):
            inputs, moves = _seen(search, line, places, phase), moves[places]
            labels = {
                "target": np.eye(inputs["action_mask"].shape[1], dtype=np.float32)[moves["choice"]],
                "weight": np.full(len(moves), advantage, np.float32),
                "arrived": outcome.arrives[moves["train"]],
            }
            yield Decisions(phase, inputs, labels)


def _seen(search: mcts.Search, line: Line, places: Array, phase: Phase) -> Inputs:
    """Step by step there is too much to keep, so the line is played again."""
    if search.aim.observed:
        counts = np.frexp(line.taken["legal"][places])[1]
        features = len(FEATURE_NAMES[OFFERED[phase]]) + search.aim.extra
        return offer_inputs(line.offers[places, : counts.max(), :features], counts)
    seen = new_observations(len(places), len(search.root.order))
    observe_along(search.rewound(search.new_copy()), line.taken["choice"].copy(), places, seen)
    return inputs_of(seen, np.arange(len(places)), phase)
