import gc
import weakref

import pytest

from maze_rail import InputError
from maze_rail.coordinators import registry
from maze_rail.evaluation.episode import play
from maze_rail.scenarios import level

STEADY = {"_target_": "tests.samples.Steady"}
POLICY = {"_target_": "tests.samples.FirstTrainOnly"}


def test_settings_reach_the_constructor():
    assert registry.build("mine", STEADY | {"action": 4}).action == 4


def test_a_flatland_policy_sees_its_own_observations():
    settings = POLICY | {"obs_builder": {"_target_": "tests.samples.HandleObservation"}}
    env = level(0, 1000, malfunction_interval=0).build()
    scores = play(env, registry.build("mine", settings), engine="twin")
    assert [agent.handle for agent in env.agents if not agent.state.is_off_map_state()] == [0]
    assert scores["engine"] == "flatland"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"action": 1}, "_target_=module.Class"),
        ({"_target_": "no_such_module.Mine"}, "Cannot load no_such_module.Mine"),
        ({"_target_": "collections.OrderedDict"}, "neither"),
        ({"_target_": "maze_rail.Coordinator"}, "abstract"),
        (STEADY | {"acton": 1}, "Did you mean 'action'"),
        (STEADY | {"checkpoint": "missing"}, "There is no checkpoint"),
        (STEADY | {"obs_builder": STEADY}, "Flatland policies only"),
        (POLICY | {"obs_builder": STEADY}, "must be a Flatland ObservationBuilder"),
    ],
)
def test_bad_settings_are_explained(settings, message):
    with pytest.raises(InputError, match=f"Coordinator 'mine': .*{message}"):
        registry.build("mine", settings)


def test_the_official_heuristic_does_not_keep_earlier_episodes_alive():
    played = []
    for seed in 1000, 1001:
        env = level(0, seed).build()
        play(env, registry.make("deadlock-avoidance"))
        played.append(weakref.ref(env))
    gc.collect()
    assert [each() is None for each in played] == [True, False]
