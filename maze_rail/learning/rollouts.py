"""Playing episodes under a policy, and keeping the *line* of moves that each one took.

A policy that books ahead plays a whole episode in one kernel, with its networks inside. Any other
plays many in lockstep, so that one call of torch serves them all: for the router of trains that
decide step by step, and for a user's parts.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maze_rail.env.agenda import OFFERS
from maze_rail.env.batch import Batch, advance
from maze_rail.env.booking import all_asked
from maze_rail.env.controller import decide, next_decision
from maze_rail.env.episode import CHOICES, Episode, Rules
from maze_rail.env.observations import (
    OFFERED,
    Observations,
    Phase,
    new_observations,
    observe,
    phase_of,
)
from maze_rail.env.offer_features import DEPARTURE_FEATURES, DETOUR_FEATURES, observe_offers
from maze_rail.jit import Array, allocating_kernel, by_reference, kernel, record
from maze_rail.jit.pinning import pin
from maze_rail.jit.rng import uniform
from maze_rail.learning.acting import PHASES, probabilities
from maze_rail.learning.compiled import Compiled, compile_network, forward
from maze_rail.learning.compiled_stepwise import Dispatcher, assess_departure, compile_dispatcher
from maze_rail.learning.networks import DispatchNetwork, Policy
from maze_rail.learning.offer_network import OfferNetwork
from maze_rail.rail.network import FAR
from maze_rail.rail.state import NOBODY


class Decision(NamedTuple):
    """What tells one decision of an episode from another."""

    step: int
    train: int
    phase: int
    legal: int  # a bit for each choice


FEATURES = max(len(DEPARTURE_FEATURES), len(DETOUR_FEATURES))

MOVE = record(**dict.fromkeys(Decision._fields, "i8"), choice="i8")
_PLAN = record(
    given="i8",  # how many moves are laid down beforehand
    length="i8",
    until="i8",  # the step from which nobody is asked
    sampled=("i1", 2),  # by phase: whether choices are drawn, or else the likeliest
    sharpness="f4",  # the power to which the priors are raised
    settles="?",  # whether to stop once every train has booked or given up
)


@by_reference
class Line(NamedTuple):
    """The moves that there is room for. A longer episode is played all the same."""

    plan: Array  # [1] of _PLAN
    moves: Array  # [room] of MOVE
    priors: Array  # [room + 1, choices]
    offers: Array  # [room + 1, or else 1, OFFERS, features] what a train that books ahead saw
    rng: Array

    @property
    def taken(self) -> Array:
        return self.moves[: min(self.plan["length"][0], len(self.moves))]


def new_line(episode: Episode, observed: bool = False, extra: int = 0) -> Line:
    """Until its plan is changed, it takes the likeliest choices to the end of the episode."""
    room = (6 if episode.rules.book_ahead else 64) * (len(episode.order) + 16)
    return Line(
        np.array([(0, 0, FAR, False, 1, False)], _PLAN),
        np.zeros(room, MOVE),
        np.empty((room + 1, episode.masks.shape[1]), np.float32),
        np.empty((1 + room * observed, OFFERS, FEATURES + extra), np.float32),
        np.zeros(1, np.uint64),
    )


class Player:
    """Plays with a policy's weights as they are now."""

    def __init__(self, policy: Policy) -> None:
        self.policy, networks = policy, {phase: policy.network(phase) for phase in PHASES}
        self.compiled = {
            phase: compile_network(network)
            for phase, network in networks.items()
            if isinstance(network, OfferNetwork) and not policy.features
        }
        self.dispatcher = None
        if isinstance(policy.dispatcher, DispatchNetwork):
            self.dispatcher = compile_dispatcher(policy.dispatcher)

    def compiles(self, rules: Rules) -> bool:
        """Whether all the networks that are asked can run in a kernel."""
        return Phase.DISPATCH in self.compiled and (
            Phase.ROUTE in self.compiled or not rules.routing
        )

    def priors(self, episode: Episode, phase: Phase) -> Array:
        """The probability of each choice of the decision that an episode waits for."""
        if phase in self.compiled:
            priors, offers = np.empty(OFFERS, np.float32), np.empty((OFFERS, FEATURES), np.float32)
            assess(episode, self.compiled[phase], offers, priors)
            return priors
        policy = self.policy
        seen = new_observations(1, len(episode.order), episode.rules.book_ahead, len(policy.extra))
        if self.dispatcher and phase == Phase.DISPATCH:
            priors = np.empty(CHOICES, np.float32)
            assess_departure(episode, self.dispatcher, seen, priors)
            return priors
        observe(episode, episode.turn["train"].item(), seen, 0)
        if policy.features:
            policy.features.write(episode, seen, 0)
        return probabilities(policy, seen, np.zeros(1, np.int64))[0]

    def roll_out(self, episodes: Sequence[Episode], lines: Sequence[Line]) -> None:
        """Play each episode on from where it stands, as its line plans."""
        if self.compiles(episodes[0].rules):
            dispatcher = self.compiled[Phase.DISPATCH]
            for episode, line in zip(episodes, lines, strict=True):
                _roll_out(episode, line, dispatcher, self.compiled.get(Phase.ROUTE, dispatcher))
            return
        batch = Batch(episodes, features=self.policy.features)
        ends = np.array([line.plan["until"][0] for line in lines])
        lines, scratch = [*map(pin, lines)], pin(new_observations(1, batch.trains))
        while len(rows := batch.pending(ends)):
            seen, choices = batch.observations, []
            if self.dispatcher and len(waiting := rows[seen.phase[rows] == Phase.DISPATCH]):
                for row in waiting:
                    _dispatch(batch.pinned[row], lines[row], self.dispatcher, scratch)
                batch.take_up(waiting)
                continue
            for row, priors in zip(rows, probabilities(self.policy, seen, rows), strict=True):
                line, now = lines[row], batch.progress[row]
                _note(line, seen, row, priors)
                legal = _bits(seen.action_mask[row])
                choices.append(_move(line, Decision(now.now, now.train, seen.phase[row], legal)))
            batch.step(rows, np.array(choices))


def play(policy: Policy, episodes: Sequence[Episode]) -> None:
    """Play episodes to their ends, always taking the likeliest choice."""
    Player(policy).roll_out(episodes, [new_line(episode) for episode in episodes])


def _note(line: Line, seen: Observations, row: int, priors: Array) -> None:
    place = len(line.taken)
    line.priors[place] = priors
    if len(line.offers) > 1:
        offers = getattr(seen, OFFERED[seen.phase[row]])[row]
        line.offers[place, : len(offers), : offers.shape[1]] = offers


@allocating_kernel
def _roll_out(episode: Episode, line: Line, dispatcher: Compiled, router: Compiled) -> None:
    plan, turn = line.plan[0], episode.turn[0]
    while True:
        settled = turn.train == NOBODY and next_decision(episode) == NOBODY
        if settled and plan.settles and all_asked(episode):
            return
        if advance(episode) == NOBODY or episode.state.clock[0] >= plan.until:
            return
        place, decision = min(plan.length, len(line.moves)), decision_of(episode)
        offers = line.offers[min(place, len(line.offers) - 1)]
        assess(episode, router if decision.phase else dispatcher, offers, line.priors[place])
        decide(episode, decision.train, _move(line, decision))


@allocating_kernel
def _dispatch(episode: Episode, line: Line, dispatcher: Dispatcher, scratch: Observations) -> None:
    """Play on, step by step, until the router is asked."""
    plan = line.plan[0]
    while advance(episode) != NOBODY and episode.state.clock[0] < plan.until:
        place, decision = min(plan.length, len(line.moves)), decision_of(episode)
        if decision.phase != Phase.DISPATCH:
            return
        assess_departure(episode, dispatcher, scratch, line.priors[place])
        decide(episode, decision.train, _move(line, decision))


@kernel
def assess(episode: Episode, network: Compiled, offers: Array, priors: Array) -> None:
    observe_offers(episode, episode.turn[0].train, offers)
    forward(network, offers, episode.agenda.progress[0].offers, priors)


@kernel
def decision_of(episode: Episode) -> Decision:
    """The one that an episode waits for."""
    train = episode.turn[0].train
    phase, legal = phase_of(episode, train), _bits(episode.masks[train])
    return Decision(episode.state.clock[0], train, phase, legal)


@kernel
def _bits(mask: Array) -> int:
    bits = 0
    for choice in range(len(mask)):
        bits |= (mask[choice] != 0) << choice
    return bits


@kernel
def _move(line: Line, decision: Decision) -> int:
    """Choose by the priors just noted, unless a move was laid down for this very decision."""
    plan = line.plan[0]
    place = min(plan.length, len(line.moves))
    priors, move = line.priors[place], line.moves[min(place, len(line.moves) - 1)]
    plan.length += 1
    if plan.sharpness != 1:
        for choice in range(len(priors)):
            priors[choice] **= plan.sharpness
    if place < plan.given and Decision(move.step, move.train, move.phase, move.legal) == decision:
        return move.choice
    plan.given, sampled = min(plan.given, place), plan.sampled[decision.phase]
    choice = sample(priors, uniform(line.rng)) if sampled else likeliest(priors)
    if place < len(line.moves):
        move.step, move.train, move.phase, move.legal = decision
        move.choice = choice
    return choice


@kernel
def sample(weights: Array, quantile: float) -> int:
    """A choice in proportion to its weight, by a uniform sample. One with none is never drawn."""
    total, choice = 0.0, 0
    for weight in weights:
        total += weight
    left = quantile * total
    for index, weight in enumerate(weights):
        if weight > 0 and left >= 0:
            choice, left = index, left - weight
    return choice


@kernel
def likeliest(priors: Array) -> int:
    best = 0
    for choice in range(len(priors)):
        best = choice if priors[choice] > priors[best] else best
    return best


@allocating_kernel
def follow(episode: Episode, choices: Array) -> None:
    """Repeat some moves of a line, up to the decision after them."""
    for choice in choices:
        decide(episode, advance(episode), choice)
    advance(episode)


@allocating_kernel
def observe_along(episode: Episode, choices: Array, places: Array, out: Observations) -> None:
    """Repeat the moves of a line, and write what was seen at some of them, in rising order."""
    played = 0
    for row, place in enumerate(places):
        follow(episode, choices[played:place])
        observe(episode, episode.turn[0].train, out, row)
        played = place
