"""What standard learners need of the environments, and their way back into an evaluation."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest
from flatland.envs.persistence import RailEnvPersister
from gymnasium.utils.env_checker import check_env, data_equivalence
from pettingzoo.test import parallel_api_test

import maze_rail
from maze_rail import InputError
from maze_rail.cli import main
from maze_rail.scenarios import Generated, level
from maze_rail.submission import FlatlandPolicy

ID = "maze_rail.env:MazeRail-v0"
MAKERS = {
    "gymnasium": lambda **settings: gymnasium.make(ID, **settings),
    "batched": lambda **settings: gymnasium.make_vec(ID, num_envs=2, **settings),
    "pettingzoo": maze_rail.parallel_env,
}
each_kind = pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)


def trace(env, steps=40):
    """Some steps by the environment's own samples, with new episodes as they are due."""
    found = []
    for _ in range(steps):
        if hasattr(env, "agents"):
            found.append(env.step({a: env.action_space(a).sample() for a in env.agents}))
            over = not env.agents
        else:
            found.append(env.step(env.action_space.sample()))
            over = found[-1][2] is True
        if over:
            found.append(env.reset())
    return found


def last_legal(seen):
    return np.flatnonzero(seen[:3])[-1] if seen[6:].sum() % 1 < 0.2 else seen[:3].argmax()


@each_kind
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_as_the_original_does_and_apart_from_it(make, duplicate):
    env = make(level=1, maps=1, malfunction_interval=50, render_mode="rgb_array")
    env.reset(seed=1000)
    trace(env, 12)
    env.render()
    other = duplicate(env)
    ahead = trace(other, 150)
    del other
    assert data_equivalence(trace(env, 150), ahead, exact=True)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("form", ["fixed", "flat"])
def test_observations_of_one_size_on_every_level(form):
    small, large = (gymnasium.make(ID, level=n, observation=form) for n in (0, 4))
    assert small.observation_space == large.observation_space
    check_env(small.unwrapped, skip_render_check=True)
    parallel_api_test(maze_rail.parallel_env(observation=form))


def test_the_fixed_and_flat_forms_hold_the_worst_conflicts_of_the_full_one():
    envs = [gymnasium.make(ID, level=3, observation=form) for form in ("full", "fixed", "flat")]
    (full, fixed, flat), crowded = [env.reset(seed=1000)[0] for env in envs], 0
    for _ in range(60):
        present = full["conflicts"].swapaxes(0, 1)[full["active"] == 1]
        worst = sorted(present, key=lambda one: (-one[..., 2].max(), -one[..., 0].max()))[:8]
        assert fixed["active"].tolist() == [n < len(worst) for n in range(8)]
        assert all((fixed["conflicts"][:, n] == one).all() for n, one in enumerate(worst))
        rest = (fixed[key].flat for key in ("overview", "offer", "conflicts", "active", "routing"))
        assert (flat == np.hstack([full["action_mask"], np.eye(3)[full["phase"]], *rest])).all()
        assert (envs[2].get_wrapper_attr("action_masks")() == full["action_mask"]).all()
        crowded += len(present) > 8
        full, fixed, flat = [env.step(0)[0] for env in envs]
    assert crowded > 5


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_gymnasiums_vector_environments_take_their_own_samples(mode):
    start = {"context": "spawn"} if mode == "async" else {}
    envs = gymnasium.make_vec(ID, 2, mode, start, slot_mask=False, maps=1)
    envs.reset(seed=1000)
    envs.action_space.seed(0)
    assert any("replaced_by" in step[-1] for step in trace(envs))
    if mode == "sync":
        with pytest.raises(InputError, match="strict=False"):
            for _ in range(99):
                envs.step(np.array([2, 2]))
    envs.close()


def test_without_strict_a_masked_action_is_replaced_and_reported():
    single, batched, parallel = (make(strict=False) for make in MAKERS.values())
    for env in single, batched, parallel:
        env.reset(seed=1000)
    assert single.step(2)[-1]["replaced_by"] == 0
    assert batched.step([2, 1])[-1]["_replaced_by"].tolist() == [True, False]
    infos = parallel.step({"train_0": 0, "train_1": 1})[-1]
    assert (infos["train_0"], infos["train_1"]) == ({"replaced_by": 1}, {})


def test_reset_mask_restarts_the_marked_episodes_alone():
    envs = gymnasium.make_vec(ID, num_envs=2, level=2, maps=1, observation="flat")
    envs.reset(seed=0)
    for _ in range(25):
        before, *_, was = envs.step(np.zeros(2, int))
    after, now = envs.reset(options={"reset_mask": np.array([True, False])})
    assert (after[1] == before[1]).all()
    assert now["step"][0] < was["step"][0]
    assert envs.step(np.zeros(2, int))[1].min() >= 0
    with pytest.raises(InputError, match="2 bools"):
        envs.reset(options={"reset_mask": [0]})


def test_the_state_tells_where_each_train_is():
    env = maze_rail.parallel_env(level=1)
    env.reset(seed=1000)
    seen = set()
    while env.agents:
        env.step({agent: mask.argmax() for agent, mask in env.action_masks().items()})
        assert env.state() in env.state_space
        rows, episode = env.state()[1:].reshape(10, -1), env.episode
        for row, train in zip(rows, episode.state.trains, strict=True):
            seen.add(where := row[:3].argmax())
            assert where == (2 if train.status == maze_rail.Status.DONE else train.node >= 0)
            if where == 1:
                place = episode.scenario.network.nodes[train.node]
                assert 30 * row[3:5] == pytest.approx([place.row, place.column])
    assert seen == {0, 1, 2}


@each_kind
def test_a_seed_that_flatland_fails_on_is_passed_over_unless_it_was_asked_for(make, monkeypatch):
    build, tried = Generated.build, []

    def fragile(recipe, **options):
        tried.append(recipe.seed)
        if len(tried) <= 3 or recipe.seed == 7:
            raise InputError("Flatland cannot generate it.")
        return build(recipe, **options)

    monkeypatch.setattr(Generated, "build", fragile)
    make().reset()
    assert len(set(tried)) >= 4
    with pytest.raises(InputError, match="cannot generate"):
        MAKERS["gymnasium"]().reset(seed=7)


@each_kind
def test_a_pool_generates_no_more_than_its_maps(make, monkeypatch):
    build, built = Generated.build, []
    monkeypatch.setattr(Generated, "build", lambda r, **k: built.append(r.seed) or build(r, **k))
    env = make(maps=2)
    env.reset(seed=0)
    for _ in range(12):
        env.reset()
    assert len(built) == 2
    assert min(built) >= 100_000


@each_kind
def test_own_maps_of_several_sizes_share_one_space(make, tmp_path):
    for trains in 2, 5:
        RailEnvPersister.save(
            level(0, 1000, trains=trains).build(), str(tmp_path / f"{trains}.pkl")
        )
    env, sizes = make(files=tmp_path, delays=9, corridors="segrate-ospitaletto"), set()
    for seed in range(1000, 1012):
        seen, _ = env.reset(seed=seed)
        if hasattr(env, "agents"):
            assert all(seen[agent] in env.observation_space(agent) for agent in env.agents)
            assert env.state() in env.state_space
            seen = env.episode
            sizes.add(len(seen.order))
        else:
            assert seen in env.observation_space
            sizes |= {len(episode.order) for episode in env.unwrapped._batch.episodes}
        trace(env, 3)
    assert len(sizes) == 3
    with pytest.raises(InputError, match="changes a level only"):
        make(files=tmp_path, trains=3)


@pytest.mark.parametrize("rules", [{"patience": 5}, {"slot_mask": False}])
def test_a_function_is_scored_on_the_decisions_that_it_was_trained_on(rules):
    settings, calm = {"observation": "flat", **rules}, {"malfunction_interval": 0}
    env = gymnasium.make(ID, level=2, **settings, **calm)
    trained_on, arrived, over = [env.reset(seed=1000)[0]], 0, False
    while not over:
        seen, reward, over, *_ = env.step(last_legal(trained_on[-1]))
        trained_on.append(seen)
        arrived += reward
    asked = []
    mine = maze_rail.as_coordinator(lambda seen: asked.append(seen) or last_legal(seen), **settings)
    (row,) = maze_rail.evaluate([mine], levels=[2], seeds=1, first_seed=1000, map=calm).iloc
    assert np.array_equal(asked, trained_on[:-1])
    assert (row["success"], row["coordinator"]) == (arrived / 20, "mine")
    assert row["waits"] > 0


def test_a_lambda_reaches_workers_replays_and_flatland_and_a_stored_run_asks_for_it(
    tmp_path, capsys
):
    first = maze_rail.as_coordinator(lambda seen: seen["action_mask"].argmax(), name="first")
    settings = {"levels": [0], "seeds": 2, "map": {"malfunction_interval": 0}}
    episodes = maze_rail.evaluate([first, "slots"], workers=2, output=tmp_path, **settings)
    rewards = episodes.groupby("coordinator")["reward"].agg(list)
    assert rewards["first"] == rewards["slots"]
    assert "Dispatch" in maze_rail.replay(first, run=tmp_path).html()
    assert len(maze_rail.evaluate([first, "slots"], resume=tmp_path)) == 4
    assert main(["replay", str(tmp_path)]) == 2
    assert "as_coordinator again" in capsys.readouterr().err

    env, policy = level(0, 0, malfunction_interval=0).build(), FlatlandPolicy(first)
    while not env.dones["__all__"]:
        env.step(policy.act_many(env.get_agent_handles(), [env]))
    assert np.mean([bool(train.arrival_time) for train in env.agents]) == episodes["success"][0]


def test_a_functions_masked_action_fails_its_episode_or_is_counted():
    with pytest.raises(maze_rail.FailedEpisodes, match="masked"):
        maze_rail.evaluate(maze_rail.as_coordinator(lambda _: 2), levels=[0], seeds=1)
    lenient = maze_rail.as_coordinator(lambda _: 2, strict=False)
    (row,) = maze_rail.evaluate(lenient, levels=[0], seeds=1).iloc
    assert row["replaced"] >= row["dispatches"] > 0
