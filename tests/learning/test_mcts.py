from dataclasses import replace

import numpy as np
import pytest

from maze_rail.env.agenda import DECLINE
from maze_rail.env.batch import advance
from maze_rail.env.episode import Dispatching, fork
from maze_rail.learning import mcts
from maze_rail.learning.returns import outcome
from maze_rail.learning.rollouts import Player, follow, play
from tests.learning.cases import one_against_three
from tests.learning.tiny import config_of, crowded, untrained


def searched(root, aim, seed=0, **settings):
    advance(root)
    config = replace(config_of().search, **settings)
    search = mcts.Search(root, config, aim, np.random.default_rng(seed))
    mcts.run(Player(untrained(book_ahead=root.rules.book_ahead)), [search])
    return search


@pytest.mark.parametrize("teacher", ["rollouts", "lns"])
def test_paired_search_finds_that_one_train_should_give_way(teacher):
    (root,) = one_against_three()
    advance(root)
    before = root.state.copy()
    advantages = searched(
        root, mcts.Aim(0, paired=True), simulations=24, teacher=teacher
    ).tree.advantages()
    assert advantages[Dispatching.WAIT] - advantages[Dispatching.DISPATCH] > 1
    assert (root.state.trains == before.trains).all()


def test_the_tree_leans_to_the_best_choice_and_its_best_line_can_be_played():
    (root,) = one_against_three(book_ahead=True)
    search = searched(root, mcts.Aim(0), simulations=200, exploration=0.3)
    assert search.tree.priors[DECLINE] < 0.4 < 0.7 < search.tree.visits[DECLINE] / 200
    assert search.tree.children[DECLINE].children
    follow(root, search.best().line.taken["choice"].copy())
    assert outcome(root, 0).value == 3


@pytest.mark.parametrize("book_ahead", [False, True])
def test_search_draws_its_own_futures_and_never_reads_the_episodes(book_ahead):
    def values(rng, seed):
        (root,) = one_against_three(horizon=24, malfunctions=(0.03, 1, 3), book_ahead=book_ahead)
        root.rng[0] = rng
        aim = mcts.Aim(1, calm=False, sampled=(False, False), paired=True)
        return [
            each.outcome.value for each in searched(root, aim, seed, simulations=40).simulations
        ]

    assert values(1, 0) == values(2, 0) != values(1, 1)


@pytest.mark.parametrize("speeds", ["constant", "fractional"])
def test_a_simulation_that_stops_once_all_have_booked_foresees_the_rest(speeds):
    root = crowded(speeds, malfunction_interval=0, routing=False)
    for line, foreseen in searched(root, mcts.Aim(1), simulations=4).simulations:
        episode = fork(root)
        follow(episode, line.taken["choice"].copy())
        play(untrained(book_ahead=True), [episode])
        assert episode.turn[0].over
        assert outcome(episode, 1).value == pytest.approx(foreseen.value)
        assert 0 < foreseen.arrives.sum() < len(root.order)


def test_the_incumbent_line_is_never_lost():
    root = crowded(malfunction_interval=0)
    best = searched(root, mcts.Aim(1), simulations=16).best()
    again = searched(root, mcts.Aim(1, incumbent=best.line.taken), seed=1, simulations=3)
    assert again.simulations[0].outcome.value == best.outcome.value
