"""Consensus with bounded neighbourhoods, and both families over a poor channel."""

import pytest

from maze_rail import InputError
from maze_rail.coordinators import registry
from maze_rail.coordinators.channel import HEADER, VISIT
from maze_rail.rail import Status, Twin, deadlocked
from maze_rail.scenarios import level
from maze_rail.settings.paths import CHECKPOINTS
from maze_rail.slots.checker import check_plan
from maze_rail.slots.table import plan_of, visits_of
from tests.helpers import YARD, E, W, drawn_env, play, random_trains

LINE = "╶" + "─" * 9 + "╴"
EAST = {"start": (0, 1, E), "target": (0, 9), "due": 10}
WEST = {"start": (0, 9, W), "target": (0, 2), "due": 9}
LOCAL = ["consensus-local", "dsa-local", "consensus-maze"]


@pytest.fixture(scope="module")
def busy():
    return level(3, 1001, malfunction_interval=600).build()


def run(env, name, until=None, **settings):
    twin, coordinator = Twin(env), registry.make(name, **settings)
    coordinator.reset(twin.scenario)
    while not twin.done:
        actions = coordinator.act(twin.state)
        if twin.state.now == until:
            break
        twin.step(actions)
    return coordinator, twin


def proposals(coordinator, state, near):
    coordinator.generator.begin(state, coordinator.slots)
    return {
        train: [(each.cost, {t: p.tolist() for t, p in each.paths.items()}) for each in own]
        for train, own in coordinator.hypothesise(near).items()
    }


@pytest.mark.parametrize("name", ["consensus-local", "consensus-maze"])
def test_a_train_outside_a_neighbourhood_changes_none_of_its_proposals(name, busy):
    coordinator, twin = run(busy, name, until=20, rounds=0, neighbours=4)
    near = coordinator.find_neighbours(twin.state)
    before = proposals(coordinator, twin.state, near)
    authors, specs = [train for train in before if before[train]], coordinator.scenario.trains
    assert len(authors) >= 3

    def after_changing(others):
        """All about them but the track that they have taken. They also speak before it, or not."""
        state, kept, beliefs = twin.state.copy(), specs.copy(), coordinator.beliefs.copy()
        state.trains["broken"][others] += 7
        specs["latest_arrival"][others] -= 60
        coordinator.beliefs[:, others] *= 9
        try:
            return proposals(coordinator, state, near & (~others[:, None] | near[author]))
        finally:
            specs[:], coordinator.beliefs[:] = kept, beliefs

    moved = 0
    for author in authors[:4]:
        assert after_changing(~near[author])[author] == before[author]
        assert all(near[author, list(paths)].all() for _, paths in before[author])
        moved += after_changing(near[author])[author] != before[author]
    assert moved  # the same change does tell on a neighbour


@pytest.mark.parametrize("most", [0, 1, 5])
def test_nobody_has_more_neighbours_than_allowed_or_a_slot_long_before_it_may_depart(most, busy):
    coordinator, twin = run(busy, "consensus-local", until=8, neighbours=most, lookahead=8)
    near = coordinator.find_neighbours(twin.state)
    assert (near.sum(1) - near.diagonal()).max() == most
    assert (near == near.T).all()
    departures = twin.scenario.trains["earliest_departure"]
    assert departures[list(plan_of(coordinator.slots))].max() <= 16 < departures.max()


@pytest.mark.parametrize("channel", [{}, {"message_loss": 0.4, "message_delay": 1}])
@pytest.mark.parametrize("name", [*LOCAL, "consensus", "maze"])
def test_plans_stay_sound_whatever_the_channel_does(name, channel):
    for seed in range(3):
        trains = [each | {"due": 15} for each in random_trains(YARD, 9, seed, stops=True)]
        twin = Twin(drawn_env(YARD, trains, 120, (0.02, 1, 8), seed))
        coordinator = registry.make(name, **channel)
        coordinator.reset(twin.scenario)
        while not twin.done:
            actions = coordinator.act(twin.state)
            slots = getattr(coordinator, "episode", coordinator).slots
            assert check_plan(twin.scenario, twin.state, plan_of(slots)) == []
            twin.step(actions)
        assert (twin.state.trains["status"] == Status.DONE).any()
        assert not deadlocked(twin.scenario, twin.state).any()


@pytest.mark.parametrize(
    ("channel", "arrivals"),
    [
        ({}, [23, 15]),
        ({"message_delay": 1}, [23, 15]),
        ({"message_delay": 3}, [16, 24]),
        ({"message_loss": 1}, [16, 24]),
    ],
)
def test_trains_change_their_order_only_if_they_hear_of_each_other_in_time(channel, arrivals):
    env = drawn_env(LINE, [EAST | {"depart": 7, "due": 40}, WEST | {"depart": 7, "due": 15}])
    twin = play(env, registry.make("consensus-local", **channel))
    assert twin.state.trains["arrival"].tolist() == arrivals


@pytest.mark.parametrize("name", ["consensus-local", "maze"])
def test_a_lone_train_sends_one_request_with_its_slot(name):
    coordinator = registry.make(name)
    play(drawn_env(LINE, [EAST]), coordinator)
    counters = coordinator.counters()
    assert (counters["messages"], counters["bytes"]) == (1, HEADER + 9 * VISIT)


@pytest.mark.parametrize("name", ["consensus-local", "maze"])
def test_losses_follow_the_seed(name, busy):
    def sent(seed):
        return run(busy, name, until=16, message_loss=0.5, seed=seed)[0].counters()["bytes"]

    assert sent(0) == sent(0) != sent(1)


@pytest.mark.parametrize(
    ("channel", "steps", "knows"),
    [
        ({"message_loss": 1e-9}, 0, True),
        ({"message_loss": 1}, 2, False),
        ({"message_delay": 2}, 1, False),
        ({"message_delay": 2}, 2, True),
    ],
)
def test_maze_sees_another_trains_slot_once_that_has_reached_it(channel, steps, knows):
    maze, _ = run(drawn_env(LINE, [EAST, WEST]), "maze", until=0, **channel)
    for _ in range(steps - 1):
        maze.hearsay.end_step(maze.episode)
    maze.episode.turn["train"] = 1
    view = maze.hearsay.listen(maze.episode, 1)
    true = visits_of(maze.episode.slots.visits[0]).tolist()
    assert true
    assert visits_of(view.slots.visits[0]).tolist() == (true if knows else [])


def test_maze_plays_as_usual_over_a_channel_that_happens_to_lose_nothing(busy):
    arrivals = [
        run(busy, "maze", message_loss=loss)[1].state.trains["arrival"].tolist()
        for loss in (0, 1e-12, 1)
    ]
    assert arrivals[0] == arrivals[1] != arrivals[2]


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("consensus-local", {"neighbours": -1}, "neighbours"),
        ("consensus", {"message_loss": 1.5}, "message_loss"),
        ("maze", {"message_delay": 0.5}, "message_delay"),
        ("maze-paper", {"message_loss": 0.1}, "step by step"),
        ("consensus-local", {"checkpoint": "runs/mine"}, "generator=maze"),
        ("consensus-maze", {"checkpoint": str(CHECKPOINTS / "maze-stepwise")}, "books ahead"),
    ],
)
def test_a_bad_setting_is_refused(name, settings, message):
    with pytest.raises(InputError, match=message):
        registry.make(name, **settings)
