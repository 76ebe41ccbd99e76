import pytest

from maze_rail.rail import Action, deadlocked
from tests.helpers import PASSING_LOOP, E, W, drawn_env, play_in_lockstep


def stuck_after(drawing, trains, steps):
    """Who is deadlocked once all have run forward for some steps and then stood."""
    env = drawn_env(drawing, trains, horizon=steps + 2)
    twin = play_in_lockstep(
        env, lambda state: [Action.FORWARD if state.now < steps else Action.STOP] * len(trains)
    )
    return deadlocked(twin.scenario, twin.state).tolist()


EAST, WEST = {"start": (0, 2, E), "target": (0, 9)}, {"start": (0, 8, W), "target": (0, 1)}


@pytest.mark.parametrize("steps", [2, 9])
def test_trains_that_face_each_other_on_plain_track_are_deadlocked_however_far_apart(steps):
    assert stuck_after("╶─────────╴", [EAST, WEST], steps) == [True, True]


def test_a_loop_between_them_is_a_way_out():
    assert stuck_after(PASSING_LOOP, [EAST, WEST], 2) == [False, False]


def test_a_target_between_them_is_a_way_out():
    assert stuck_after("╶─────────╴", [EAST | {"target": (0, 4)}, WEST], 2) == [False, False]


def test_the_queue_behind_is_deadlocked_and_a_train_off_the_map_is_not():
    trains = [EAST, WEST, EAST | {"depart": 3}, EAST | {"depart": 50}]
    assert stuck_after("╶─────────╴", trains, 9) == [True, True, True, False]
