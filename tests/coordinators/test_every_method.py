"""What holds for every shipped coordinator, and for all that book slots."""

from dataclasses import replace

import numpy as np
import pytest
from flatland.envs.malfunction_generators import ParamMalfunctionGen
from flatland.envs.rewards import BaseDefaultRewards
from flatland.envs.step_utils.speed_counter import SpeedCounter

from maze_rail import InputError
from maze_rail.coordinators import registry
from maze_rail.rail import Status, Twin, deadlocked
from maze_rail.scenarios import corridor, level, saved_files
from maze_rail.settings.config import coordinator_files
from maze_rail.slots.checker import check_plan
from maze_rail.slots.table import plan_of
from maze_rail.submission import FlatlandPolicy
from tests.helpers import (
    PASSING_LOOP,
    PUBLIC_SCENARIOS,
    YARD,
    E,
    W,
    drawn_env,
    needs_public_scenarios,
    play,
    play_in_lockstep,
    random_trains,
)

SMALL_BUDGETS = {
    "lns": {"iterations": 60, "hedges": 5},
    "maze-search": {"simulations": 2, "interval": 20},
    **{name: {"iterations": 4, "rounds": 1} for name in ("consensus", "dsa")},
    **{name: {"iterations": 2, "rounds": 1} for name in ("consensus-local", "dsa-local")},
    "consensus-maze": {"iterations": 1, "rounds": 1},
    "central": {"effort": 0.003, "detours": 1},
    "admm": {"effort": 0.003, "detours": 1, "iterations": 1},
}
BOOKING = ["slots", "pp", "lns", "maze", "maze-search", "fcfs", "central", "consensus", "admm"]
BOOKING += ["consensus-local", "consensus-maze"]
NO_KERNELS = {"deadlock-avoidance", "segment-agents"}


def make(name):
    return registry.make(name, **SMALL_BUDGETS.get(name, {}))


def slots_of(coordinator):
    return getattr(coordinator, "episode", coordinator).slots


@pytest.mark.parametrize("name", coordinator_files())
def test_changing_future_malfunctions_changes_no_earlier_action(name):
    change = 20

    def actions(future):
        recipe = level(2, 1003, trains=12, malfunction_interval=150)
        if name == "segment-agents":
            line = corridor("utrecht-den-bosch")
            recipe = replace(line, corridor=replace(line.corridor, malfunctions=(150, 20, 50)))
        env = recipe.build()
        generator = env.malfunction_generator
        assert isinstance(generator, ParamMalfunctionGen)
        # Flatland draws all its malfunctions ahead, so the future is there to be read, or changed.
        generator.generate_rand_numbers(env.np_random)
        generator._cached_rand[change * len(env.agents) + 1 :] = future
        policy, handles, taken = FlatlandPolicy(make(name)), env.get_agent_handles(), []
        while len(taken) < 2 * change:
            taken.append(policy.act_many(handles, [env] * len(handles)))
            env.step(taken[-1])
        return taken

    calm, stormy = actions(1.0), actions(0.0)
    assert calm[: change + 1] == stormy[: change + 1]
    assert calm != stormy


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("name", BOOKING)
def test_plans_stay_sound_through_heavy_malfunctions(name, seed):
    env = drawn_env(YARD, random_trains(YARD, 10, seed, stops=True), 120, (0.03, 1, 8), seed)
    coordinator, scenario = make(name), Twin(env).scenario
    coordinator.reset(scenario)

    def act(state):
        actions = coordinator.act(state)
        assert check_plan(scenario, state, plan_of(slots_of(coordinator))) == []
        return actions

    twin = play_in_lockstep(env, act)
    assert (twin.state.trains["status"] == Status.DONE).any()
    assert not deadlocked(twin.scenario, twin.state).any()


@pytest.mark.parametrize("seed", range(2000, 2004))
def test_no_booked_train_deadlocks_on_random_maps(seed):
    random = np.random.default_rng(seed)
    speeds = random.choice([1, 0.75, 0.5, 0.33, 0.2], 2, replace=False).tolist()
    env = level(
        2,
        seed,
        dict.fromkeys(speeds, 0.5),
        trains=random.integers(8, 16),
        width=random.integers(25, 36),
        cities=random.integers(2, 5),
        rails_between_cities=random.integers(1, 3),
        p_level_free=random.random(),
        malfunction_interval=random.integers(30, 120),
        malfunction_min_duration=1,
        malfunction_max_duration=random.integers(2, 25),
    ).build()
    for name in *BOOKING, "dsa":
        coordinator, twin = make(name), Twin(env)
        coordinator.reset(twin.scenario)
        while not twin.done:
            twin.step(coordinator.act(twin.state))
        assert (twin.state.trains["status"] == Status.DONE).any(), name
        assert not deadlocked(twin.scenario, twin.state).any(), name


@pytest.mark.parametrize("name", sorted(set(coordinator_files()) - NO_KERNELS))
def test_a_state_of_another_scenario_is_refused(name):
    trains = random_trains(YARD, 3, 0)
    coordinator, twin = make(name), Twin(drawn_env(YARD, trains))
    coordinator.reset(twin.scenario)
    astray = twin.state.copy()
    astray.trains[["status", "node"]][0] = Status.MOVING, 10**6
    for state in astray, Twin(drawn_env(YARD, trains[:2])).state:
        with pytest.raises(InputError, match="not of this scenario"):
            coordinator.act(state)


@pytest.mark.parametrize("speeds", ["constant", "fractional"])
@pytest.mark.parametrize("number", range(5))
def test_the_twin_agrees_with_flatland_under_slots(number, speeds):
    twin = play(level(number, 1010, speeds, malfunction_interval=600).build(), make("slots"))
    assert (twin.state.trains["status"] == Status.DONE).mean() > 0.2
    assert not deadlocked(twin.scenario, twin.state).any()


@needs_public_scenarios
@pytest.mark.parametrize("name", ["olten", "15_scene_1_ll-3_a-25"])
def test_the_twin_agrees_with_flatland_on_public_scenarios(name):
    (recipe,) = saved_files([PUBLIC_SCENARIOS / f"{name}.pkl"])
    twin = play(recipe.build(), make("pp"))
    assert twin.state.calls["halted"].any()
    assert not deadlocked(twin.scenario, twin.state).any()


@pytest.mark.parametrize("name", [*BOOKING, "greedy"])
def test_trains_halt_at_a_platform_and_do_not_leave_early(name):
    stop = ([(0, 5, E), (1, 5, E)], 30, 30)
    train = {"start": (0, 1, E), "target": (0, 9), "stops": [stop]}
    env = drawn_env(PASSING_LOOP, [train | {"speed": "4/5"}, train | {"depart": 6}], horizon=80)
    twin = play(env, make(name))
    assert (twin.state.trains["status"] == Status.DONE).all()
    for agent in env.agents:  # Flatland's own account of the stops
        penalties = env.rewards._proxy._agent_done_or_max_episode_steps_reward(
            agent, env.distance_map, env._elapsed_steps, BaseDefaultRewards().empty()
        )
        assert penalties["INTERMEDIATE_NOT_SERVED"] == 0
        assert penalties["INTERMEDIATE_EARLY_DEPARTURE"] == 0


@pytest.mark.parametrize("name", BOOKING)
def test_an_unreachable_target_cancels_that_train_only(name):
    trains = [{"start": (0, 1, E), "target": (0, 7)}, {"start": (0, 1, E), "target": (0, 3)}]
    twin = play(drawn_env("╶───╴ ╶─╴", trains), make(name))
    assert twin.state.trains["status"].tolist() == [Status.READY, Status.DONE]


@pytest.mark.parametrize("name", [*BOOKING, "greedy"])
def test_a_train_left_standing_by_an_earlier_episode_gets_going_on_a_curve(name):
    env = drawn_env(PASSING_LOOP, [{"start": (1, 7, E), "target": (0, 9)}])
    env.agents[0].speed_counter = SpeedCounter(0, 1)
    assert play(env, make(name)).state.trains[0].status == Status.DONE


@pytest.mark.parametrize("name", BOOKING)
def test_an_episode_can_be_taken_over_halfway(name):
    east, west = {"start": (0, 1, E), "target": (0, 9)}, {"start": (0, 9, W), "target": (0, 1)}
    env = drawn_env(PASSING_LOOP, [east, west, east])
    for _ in range(3):
        env.step(dict.fromkeys(range(3), 2))
    assert (play(env, make(name)).state.trains["status"] == Status.DONE).all()
