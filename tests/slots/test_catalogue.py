"""The catalogue's bit sets against trying every departure with the plain test for a clash."""

import numba
import numpy as np
import pytest
from flatland.envs.rewards import ECML2026Rewards

from maze_rail.env.batch import advance
from maze_rail.env.controller import decide, usual_choice
from maze_rail.env.episode import Rules, new_episode
from maze_rail.rail import read_scenario
from maze_rail.rail.network import FAR
from maze_rail.rail.state import NOBODY
from maze_rail.scenarios import level
from maze_rail.slots import catalogue
from maze_rail.slots.catalogue import ROUTES, WINDOW, time_route
from maze_rail.slots.table import clash, visits_of
from tests.helpers import YARD, drawn_env, random_trains


@numba.njit
def fits(episode, route, departure):
    time_route(episode.agenda.catalogue.routes[route], departure, episode.spare[0])
    for slot in episode.slots.visits:
        if clash(episode.scenario.network, episode.spare[0], slot):
            return False
    return True


def keeps_headway(episode, route, step):
    headway = episode.slots.headway
    return all(fits(episode, route, near) for near in range(step - headway, step + headway + 1))


def assert_open_departures_are_right(episode):
    durations, upcoming = episode.agenda.catalogue.durations, episode.state.now + 1
    words = np.ascontiguousarray(episode.agenda.open.swapaxes(1, 2)).reshape(-1, 2)
    found = np.unpackbits(words.view(np.uint8), axis=1, bitorder="little")
    wanted = episode.agenda.hopeless.repeat(ROUTES) > 0  # by a train that has yet to book
    routes = np.flatnonzero(wanted & (durations < FAR))
    assert len(routes)
    for route in routes[:: 1 + len(routes) // 24]:
        expected = [
            step + durations[route] <= episode.scenario.horizon
            and keeps_headway(episode, route, step)
            for step in range(upcoming, upcoming + WINDOW)
        ]
        assert found[route].tolist() == expected


def scenarios():
    for seed in range(3):
        trains = random_trains(YARD, 8, seed, stops=True)
        rewards = ECML2026Rewards() if seed else None  # which keeps a headway
        yield drawn_env(YARD, trains, 200, (0.01, 3, 10), seed, rewards)
    yield level(2, 1000, "fractional", malfunction_interval=400).build()


@pytest.mark.parametrize("table_bytes", [1 << 26, 1])
def test_open_departures_are_those_that_clash_with_no_booking(table_bytes, monkeypatch):
    monkeypatch.setattr(catalogue, "_TABLE_BYTES", table_bytes)
    checked = set()
    for env in scenarios():
        episode, turn = new_episode(read_scenario(env), Rules(book_ahead=True, routing=False)), 0
        assert len(episode.agenda.catalogue.tabled) == 1 or table_bytes > 1
        while (train := advance(episode)) != NOBODY:
            if turn % 3 == 0:
                assert_open_departures_are_right(episode)
                checked.add(episode.state.now > 0)
            decide(episode, train, usual_choice(episode, train))
            turn += 1
    assert checked == {False, True}


def test_a_journey_has_different_routes_and_the_shortest_among_them():
    env = level(4, 1000).build()
    found = new_episode(read_scenario(env), Rules(book_ahead=True)).agenda.catalogue
    distances = env.distance_map.get()
    assert (found.durations < FAR).mean() > 0.5
    for agent, journey in zip(env.agents, found.journeys, strict=True):
        own = slice(journey * ROUTES, (journey + 1) * ROUTES)
        routes = [tuple(visits_of(route)["node"]) for route in found.routes[own]]
        assert len({*routes} - {()}) == sum(map(bool, routes))
        position, heading = agent.initial_configuration
        assert found.durations[own].min() == distances[(agent.handle, *position, heading)]
