"""Hypotheses from the learned policy: some neighbours give up their slots, and it books them anew.

It is shown the taken track and those neighbours. For a first slot it is shown the taken track and
the timetable of the trains that are still to book.
"""

import numpy as np

from maze_rail.coordinators.self_organizing.generators import SlotSearch
from maze_rail.env.agenda import OFFERS, Round
from maze_rail.env.booking import accept, next_offer
from maze_rail.env.episode import Episode, new_episode
from maze_rail.inputs.errors import InputError
from maze_rail.jit import Array, allocating_kernel, inline
from maze_rail.jit.pinning import pin
from maze_rail.jit.rng import below, uniform
from maze_rail.learning.acting import PHASES
from maze_rail.learning.checkpoint import load_policy
from maze_rail.learning.compiled import Compiled
from maze_rail.learning.networks import Policy
from maze_rail.learning.rollouts import FEATURES, Player, assess, likeliest, sample
from maze_rail.rail import Scenario, State, Status
from maze_rail.rail.network import FAR, NOWHERE
from maze_rail.rail.state import NOBODY, copy_state, off_map
from maze_rail.settings.paths import CHECKPOINTS
from maze_rail.slots.anneal import Search, slot_cost
from maze_rail.slots.search import Workspace
from maze_rail.slots.table import Slots, arrival, copy_slots, exists, release

_SHARPNESS = 0.25  # the power of the policy's probabilities; it is too sure to vary by itself
_GROUP = 6  # the most trains that book anew in one try


class Advisor:
    """A policy's two networks, compiled."""

    def __init__(self, checkpoint: str | None) -> None:
        policy = load_policy(str(checkpoint or CHECKPOINTS / "maze"), Policy, [])
        compiled, self.rules = Player(policy).compiled, policy.rules
        if len(compiled) < len(PHASES):
            raise InputError(
                f"{checkpoint} cannot propose slots: give a policy that books ahead, "
                "with no parts of your own."
            )
        self.dispatcher, self.router = (compiled[phase] for phase in PHASES)

    def generator(
        self, scenario: Scenario, space: Workspace, iterations: int, seed: int
    ) -> "Learned":
        return Learned(self, scenario, space, iterations, seed)


class Learned(SlotSearch):
    def __init__(
        self, advisor: Advisor, scenario: Scenario, space: Workspace, iterations: int, seed: int
    ) -> None:
        super().__init__(scenario, space, iterations, seed)
        self.networks = advisor.dispatcher, advisor.router
        self.episode = pin(new_episode(scenario, advisor.rules))
        self.asked = np.zeros(len(scenario.trains), bool)  # whose turn to book has come

    def book(
        self,
        scenario: Scenario,
        state: State,
        slots: Slots,
        space: Workspace,
        trains: Array,
        stay: int,
    ) -> None:
        _book(self.episode, state, slots, trains, self.asked, self.networks[0])

    def improve(self, iterations: int) -> None:
        _improve(self.episode, self.state, self.trial, self.search, iterations, *self.networks)


@allocating_kernel
def _book(
    episode: Episode, state: State, slots: Slots, trains: Array, asked: Array, dispatcher: Compiled
) -> None:
    for train in trains:
        if off_map(state.trains[train]) and arrival(slots.visits[train]) > episode.scenario.horizon:
            release(episode.scenario.network, slots, train)
    for train in trains:
        if off_map(state.trains[train]) and not exists(slots.visits[train]):
            asked[train] = True
            _show(episode, state, slots, np.array([train]))
            for other in np.flatnonzero(~asked):
                episode.state.trains[other].status = Status.WAITING
            _play(episode, dispatcher, dispatcher, np.zeros(0, np.uint64))
            copy_slots(episode.slots, slots)
        asked[train] = True


@allocating_kernel
def _improve(
    episode: Episode,
    state: State,
    slots: Slots,
    search: Search,
    iterations: int,
    dispatcher: Compiled,
    router: Compiled,
) -> None:
    """Each try is kept if it costs the neighbourhood less."""
    scenario, order = episode.scenario, episode.order
    for _ in range(iterations):
        for place in range(len(order)):  # a shuffle that does not depend on the last one
            other = below(search.rng, place + 1)
            order[place], order[other] = order[other], place
        group, gain = order[search.weights[order] > 0][:_GROUP], 0
        _show(episode, state, slots, group)
        _play(episode, dispatcher, router, search.rng)
        for train in group:
            if state.trains[train].status != Status.DONE:
                old, new = slots.visits[train], episode.slots.visits[train]
                gain += search.weights[train] * (
                    slot_cost(scenario, state, slots, search, train, old)
                    - slot_cost(scenario, state, slots, search, train, new)
                )
        if gain > 0:
            copy_slots(episode.slots, slots)


@inline
def _show(episode: Episode, state: State, slots: Slots, group: Array) -> None:
    """Of a train outside the group, nothing is left but its slot."""
    copy_state(state, episode.state)
    copy_slots(slots, episode.slots)
    for train, seen in enumerate(episode.state.trains):
        episode.agenda.due[train] = FAR
        seen.status, seen.node, seen.broken = Status.DONE, NOWHERE, 0
    for train in group:
        episode.state.trains[train], episode.agenda.due[train] = state.trains[train], 0
        if off_map(state.trains[train]):
            release(episode.scenario.network, episode.slots, train)


@allocating_kernel
def _play(episode: Episode, dispatcher: Compiled, router: Compiled, rng: Array) -> None:
    """The group decides as it would after a malfunction. With no `rng`, it takes the likeliest."""
    progress, turn = episode.agenda.progress[0], episode.turn[0]
    offers, priors = np.empty((OFFERS, FEATURES), np.float32), np.empty(OFFERS, np.float32)
    progress.round, progress.disturbed = Round.REROUTING, len(rng) > 0
    progress.improved = progress.surveyed = False
    turn.place = 0
    while True:
        turn.train = next_offer(episode)
        if turn.train == NOBODY:
            return
        assess(episode, dispatcher if progress.round == Round.BOOKING else router, offers, priors)
        choice = sample(priors**_SHARPNESS, uniform(rng)) if len(rng) else likeliest(priors)
        accept(episode, turn.train, choice)
