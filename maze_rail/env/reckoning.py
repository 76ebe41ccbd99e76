"""Arrivals as the policy sees them: fines count as the lateness that would cost as much."""

from maze_rail.env.episode import Episode
from maze_rail.jit import Array, inline, int64
from maze_rail.slots.charges import charge, least_charge
from maze_rail.slots.tariff import as_arrival, outlook


@inline
def charged(episode: Episode, train: int, slot: Array) -> int:
    return charge(episode.scenario, episode.state, episode.slots, episode.space.tariff, train, slot)


@inline
def charged_alone(episode: Episode, train: int, delay: int) -> int:
    tariff = episode.space.tariff
    return least_charge(episode.scenario, episode.state, episode.slots, tariff, train, int64(delay))


@inline
def reckoned(episode: Episode, train: int, slot: Array) -> int:
    tariff = episode.space.tariff
    return as_arrival(episode.scenario, tariff, train, charged(episode, train, slot))


@inline
def reckoned_alone(episode: Episode, train: int) -> int:
    tariff = episode.space.tariff
    return as_arrival(episode.scenario, tariff, train, charged_alone(episode, train, 0))


@inline
def deadline_of(episode: Episode, train: int, arrives: int) -> int:
    """What the search may charge a slot that is reckoned to arrive by a step."""
    scenario = episode.scenario
    return outlook(scenario, episode.space.tariff, train, scenario.trains[train].last_leg, arrives)


@inline
def tolerable(episode: Episode, train: int, held: int) -> int:
    """What a train may be charged for yielding, if its present slot is charged `held`."""
    return max(held, min(held + episode.rules.patience, episode.space.tariff.prices.limit))
