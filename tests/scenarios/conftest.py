import copy
from pathlib import Path

import numpy as np
import pytest
from flatland.envs.persistence import RailEnvPersister

from maze_rail.scenarios import level


@pytest.fixture(scope="session")
def public_scenarios():
    folder = Path(__file__).resolve().parents[3] / "shared" / "scenarios"
    if not folder.is_dir():
        pytest.skip("the Flatland Association's scenarios are not beside the repository")
    return folder


@pytest.fixture(scope="session")
def trace():
    """Plays seeded random actions and returns all that happened."""

    def play(env, steps=80):
        rng = np.random.default_rng(0)
        history = [env.rail.grid.tolist(), env._max_episode_steps, env.distance_map.get().tobytes()]
        while not env.dones["__all__"] and env._elapsed_steps < steps:
            actions = rng.choice([0, 1, 2, 2, 2, 2, 3, 4], len(env.agents)).tolist()
            _, rewards, _, info = env.step(dict(enumerate(actions)))
            places = [env.resource_map.get_resource(a.current_configuration) for a in env.agents]
            history.append((places, dict(rewards), info))
        return history

    return play


@pytest.fixture(scope="session")
def _saved_state():
    env = level(0, 3, "fractional", malfunction_interval=30, p_level_free=1.0).build()
    return RailEnvPersister.get_full_state(env)


@pytest.fixture
def saved_state(_saved_state):
    """The dictionary that Flatland saves, for a test to alter."""
    return copy.deepcopy(_saved_state)
