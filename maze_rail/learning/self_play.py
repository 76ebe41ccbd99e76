"""Self-play: the student plays, searches some of its decisions, and is to clone the better lines.

One decision says little about the return, and a whole line says a little about each of its many.
So every simulation of a search teaches every choice that it made, by how it did beside the others.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from maze_rail.env.episode import Episode, fork
from maze_rail.env.observations import FEATURE_NAMES, OFFERED, Phase
from maze_rail.learning import mcts
from maze_rail.learning.acting import offer_inputs
from maze_rail.learning.config import SearchConfig
from maze_rail.learning.dataset import Decisions
from maze_rail.learning.networks import Policy
from maze_rail.learning.returns import Reward
from maze_rail.learning.rollouts import Player, follow, new_line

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
    """For trains that book ahead. A search starts with the first decision of a step."""
    player, found = Player(policy), []
    sampled = phase == Phase.DISPATCH, phase == Phase.ROUTE
    aim = mcts.Aim(lateness, sampled=sampled, observed=True, reward=reward, extra=len(policy.extra))
    features = len(FEATURE_NAMES[OFFERED[phase]]) + aim.extra
    for episode in episodes:
        stops = len(episode.scenario.platforms) > 0  # their fines show only once they are played
        for root in _roots(player, episode, phase, searches, rng):
            aim = aim._replace(calm=rng.random() >= config.malfunctions, whole=stops)
            search = mcts.Search(root, config, aim, rng)
            mcts.run(player, [search])
            found += _lessons(search.simulations, phase, features, config.temperature)
    return found


def _roots(
    player: Player, episode: Episode, phase: Phase, count: int, rng: np.random.Generator
) -> Iterator[Episode]:
    """The episode at some of its steps, drawn by how many decisions each has."""
    line = new_line(episode)
    player.roll_out([fork(episode)], [line])
    (places,) = (line.taken["phase"] == phase).nonzero()
    _, firsts, sizes = np.unique(line.taken["step"][places], return_index=True, return_counts=True)
    played = 0
    for place in np.sort(places[firsts][(rng.exponential(1 / sizes)).argsort()[:count]]):
        follow(episode, line.taken["choice"][played:place].copy())
        played = place
        yield episode


def _lessons(
    simulations: Sequence[mcts.Simulation], phase: Phase, features: int, temperature: float
) -> list[Decisions]:
    """Each line's choices, weighted by its advantage: those of a worse line are unlearned."""
    values = np.array([each.outcome.value for each in simulations])
    advantages = (values - values.mean()) / (values.std() + temperature)
    lessons = []
    for (line, outcome), advantage in zip(simulations, advantages, strict=True):
        moves = line.taken
        doubted = line.priors[np.arange(len(moves)), moves["choice"]] < _SURE
        (places,) = (doubted & (moves["phase"] == phase)).nonzero()
        if advantage and len(places):
            moves = moves[places]
            counts = np.frexp(moves["legal"])[1]
            labels = {
                "target": np.eye(counts.max(), dtype=np.float32)[moves["choice"]],
                "weight": np.full(len(moves), advantage, np.float32),
                "arrived": outcome.arrives[moves["train"]],
            }
            inputs = offer_inputs(line.offers[places, : counts.max(), :features], counts)
            lessons.append(Decisions(phase, inputs, labels))
    return lessons
