import pytest

import maze_rail
from maze_rail import InputError
from maze_rail.coordinators import registry
from maze_rail.rail import Status, Twin
from maze_rail.slots.table import plan_of
from tests.helpers import E, W, drawn_env, play

CALM = {"levels": [4], "seeds": 2, "first_seed": 1000, "map": {"malfunction_interval": 0}}


def arrivals(name, trains, horizon):
    twin = play(drawn_env("╶─────────╴", trains, horizon), registry.make(name))
    return (twin.state.trains["status"] == Status.DONE).tolist()


def test_lns_cancels_one_train_to_let_three_through():
    east, west = {"start": (0, 1, E), "target": (0, 9)}, {"start": (0, 9, W), "target": (0, 2)}
    assert arrivals("pp", [east, west, west, west], 12) == [True, False, False, False]
    assert arrivals("lns", [east, west, west, west], 12) == [False, True, True, True]


@pytest.mark.parametrize(
    ("name", "settings"), [("lns", {"iterations": 300}), ("maze-search", {"interval": 30})]
)
def test_search_repeats_exactly_and_beats_what_it_starts_from(name, settings):
    start = {"lns": "pp", "maze-search": "maze"}[name]
    first, second = (
        maze_rail.evaluate([name, start], coordinator={name: settings}, engine="twin", **CALM)
        for _ in range(2)
    )
    assert first.drop(columns="seconds").equals(second.drop(columns="seconds"))
    success = first.groupby("coordinator")["success"].mean()
    assert success[name] > success[start]


def test_where_delays_are_frequent_lns_books_only_at_short_notice():
    def booked(malfunctions):
        trains = [{"start": (0, 1, E), "target": (0, 9), "depart": 10 * n} for n in range(12)]
        twin = Twin(drawn_env("╶─────────╴", trains, 600, malfunctions))
        lns = registry.make("lns", iterations=20)
        lns.reset(twin.scenario)
        actions, first = lns.act(twin.state), len(plan_of(lns.slots))
        while not twin.done:
            twin.step(actions)
            actions = lns.act(twin.state)
        assert (twin.state.trains["status"] == Status.DONE).all()
        return first

    assert (booked((0.001, 1, 2)), booked((0.3, 0, 1))) == (12, 2)


def test_a_time_limit_replaces_the_iterations():
    lns = registry.make("lns", iterations=0, seconds=0.01)
    east, west = {"start": (0, 1, E), "target": (0, 9)}, {"start": (0, 9, W), "target": (0, 2)}
    play(drawn_env("╶─────────╴", [east, west]), lns)
    assert lns.counters()["iterations"] > 0


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("lns", "iterations", -1),
        ("lns", "iterations", "many"),
        ("lns", "seconds", 0),
        ("slots", "patience", 1.5),
        ("maze-search", "simulations", 0),
    ],
)
def test_a_bad_budget_is_refused_by_name(name, key, value):
    with pytest.raises(InputError, match=key):
        registry.make(name, **{key: value})
