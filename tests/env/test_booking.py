"""Whatever trains that book ahead choose, the plan stays sound and Flatland carries it out."""

from collections import Counter

import numpy as np
import pytest

from maze_rail.coordinators.controlled import Controlled
from maze_rail.env.controller import usual_choice
from maze_rail.env.episode import Rules
from maze_rail.env.naming import KINDS, kind_of, names_of
from maze_rail.rail import deadlocked
from maze_rail.scenarios import level
from maze_rail.slots.checker import check_plan
from maze_rail.slots.table import arrivals, plan_of
from tests.helpers import PASSING_LOOP, YARD, E, W, drawn_env, play, random_trains


class Choosing(Controlled):
    def __init__(self, pick):
        super().__init__(Rules(patience=30, book_ahead=True))
        self.pick, self.kinds, self.promised = pick, Counter(), None

    def choose(self, train):
        self._check_promise()
        episode = self.episode
        choice = self.pick(episode, train)
        self.kinds[kind_of(episode, train, choice)] += 1
        if episode.state.trains["node"][train] >= 0:
            offer, before = episode.agenda.offers[choice], arrivals(episode.slots)
            self.promised = before.sum() - before[train] + offer.arrival + offer.delay
        return choice

    def act(self, state):
        actions = super().act(state)
        self._check_promise()
        assert check_plan(self.scenario, state, plan_of(self.episode.slots)) == []
        return actions

    def _check_promise(self):
        assert self.promised in (None, arrivals(self.episode.slots).sum())
        self.promised = None


def at_random(seed):
    rng = np.random.default_rng(seed)
    return lambda episode, train: int(rng.choice(np.flatnonzero(episode.masks[train])))


def test_random_choices_of_every_kind_are_safe_and_do_what_was_offered():
    kinds = Counter()
    for seed in 1000, 1001:
        coordinator = Choosing(at_random(seed))
        twin = play(level(2, seed, "fractional", malfunction_interval=300).build(), coordinator)
        assert not deadlocked(twin.scenario, twin.state).any()
        kinds += coordinator.kinds
    assert set(kinds) == set(KINDS)


@pytest.mark.parametrize("seed", range(6))
def test_so_they_are_with_stops_and_dead_ends(seed):
    trains = [train | {"due": 15} for train in random_trains(YARD, 6, seed, stops=True)]
    twin = play(drawn_env(YARD, trains, 90, (0.01, 2, 6), seed), Choosing(at_random(seed)))
    assert not deadlocked(twin.scenario, twin.state).any()


@pytest.mark.parametrize(("passes", "expected"), [(False, [10, 11]), (True, [12, 9])])
def test_a_late_train_may_send_another_round_the_loop_in_its_place(passes, expected):
    """Both enter in step 2, with 8 and 7 cells to go. The loop has two more."""

    def pick(episode, train):
        names = names_of(episode, train)
        if names[0] == "Wait":
            return usual_choice(episode, train)
        return next((n for n, name in enumerate(names) if passes and name.startswith("Pass")), 0)

    trains = [
        {"start": (0, 9, W), "target": (0, 1)},
        {"start": (0, 2, E), "target": (0, 9), "due": 9},
    ]
    twin = play(drawn_env(PASSING_LOOP, trains, 40), Choosing(pick))
    assert twin.state.trains["arrival"].tolist() == expected
