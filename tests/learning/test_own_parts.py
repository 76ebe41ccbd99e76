"""A user's networks, features, reward and maps, through the Python API."""

import json
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
import safetensors.numpy
import torch
from flatland.envs.persistence import RailEnvPersister
from torch import nn

import maze_rail
from maze_rail import InputError
from maze_rail.cli import main
from maze_rail.env.batch import advance
from maze_rail.env.controller import decide
from maze_rail.env.own_features import Offers
from maze_rail.learning.config import Traffic
from maze_rail.learning.dataset import load_datasets
from maze_rail.learning.practice import Practice
from maze_rail.learning.preparation import check, first_policy
from maze_rail.scenarios import level
from maze_rail.slots.table import plan_of
from maze_rail.workers import LocalWorkers
from tests.learning.test_storage import header_of
from tests.learning.tiny import STAGES, TINY, config_of, crowded, tiny_keywords

ONE = {"levels": [1], "seeds": 1, "first_seed": 1000, "engine": "twin"}
NO_TUNING = {f"{stage}.rounds": 0 for stage in STAGES[3:]}


class Unusual(nn.Module):
    """With all that a copy of its weights alone would lose, and all that draws random numbers."""

    def __init__(self, features, width=4):
        super().__init__()
        self.mixing = torch.randn(features, width)
        self.layers = nn.Sequential(nn.LazyLinear(width), nn.Dropout(0.2), nn.BatchNorm1d(width))
        self.last = nn.Linear(width, 1, bias=False)

    def forward(self, offers, mask):
        hidden = self.layers((offers @ self.mixing).flatten(0, 1)).unflatten(0, mask.shape)
        return self.last(hidden)


class Timing:
    names = "step", "arrival"

    def __call__(self, offers):
        return offers.state.now / 1000, offers.arrival / 1000


def haste(scenario, state, rewards, weight=1):
    return weight * (rewards.sum() - state.trains["arrival"].sum())


def broken(*_):
    return float("nan")


PARTS = {
    "dispatcher": {"_target_": Unusual, "width": 6},
    "router": {"_target_": "torch.nn.Linear", "out_features": 1},
    "features": Timing,
}
TRUST = [Unusual, "torch.nn.Linear", Timing]


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    return maze_rail.train(output=tmp_path_factory.mktemp("own"), **PARTS, **tiny_keywords())


def test_own_parts_learn_in_every_stage_and_play(own):
    metrics, policy = pd.read_csv(own / "metrics.csv"), maze_rail.load_policy(own, TRUST)
    assert (metrics[metrics["round"] > 0].groupby("stage")["samples"].sum() > 0).sum() == 5
    assert isinstance(policy.dispatcher.module, Unusual)
    assert policy.dispatcher.module.layers[2].num_batches_tracked > 0
    for data in load_datasets([own / "datasets"]):
        step, arrival = data.inputs["offers"][data.inputs["action_mask"] == 1][:, -2:].T
        assert step.any() and (step < arrival).all()
    names, few = ["maze", "maze-search"], {"maze-search": {"simulations": 4}}
    episodes = maze_rail.evaluate(names, checkpoint=own, trust=TRUST, coordinator=few, **ONE)
    assert (episodes["deadlock"] == 0).all()
    assert episodes["success"].max() > 0.5


def test_workers_learn_the_same_with_them(own, tmp_path):
    maze_rail.train(output=tmp_path, **PARTS, **tiny_keywords(workers=2))
    here, there = (header_of(run / "state.safetensors")["sha256"] for run in (own, tmp_path))
    assert here == there


@pytest.mark.parametrize(
    "hidden",
    [
        {"_target_": "this"},
        {"_target_": "torch.nn.Linear", "bias": [{"_target_": "this.s"}]},
        {"_target_": "torch.nn.Linear", "bias": "${oc.create:{_target_:this.s}}"},
    ],
)
def test_a_checkpoint_imports_nothing_that_was_not_named(own, hidden, tmp_path):
    header = header_of(own / "policy.safetensors")
    header["own"]["router"] = hidden
    arrays = safetensors.numpy.load_file(own / "policy.safetensors")
    safetensors.numpy.save_file(
        arrays, tmp_path / "policy.safetensors", {"maze_rail": json.dumps(header)}
    )
    with pytest.raises(InputError, match=r"trust=\[.*this|interpolation"):
        maze_rail.load_policy(tmp_path, TRUST)
    with pytest.raises(InputError):
        maze_rail.evaluate("maze", checkpoint=tmp_path, trust=TRUST, **ONE)
    with pytest.raises(InputError):
        maze_rail.train(start_from=tmp_path, output=tmp_path / "new", **PARTS)
    assert "this" not in sys.modules


def test_features_added_to_the_shipped_policy_change_nothing_at_first(tmp_path):
    nothing = {f"{stage}.rounds": 0 for stage in STAGES[1:]} | {"warm_start.episodes": 0}
    run = maze_rail.train(
        output=tmp_path, start_from="maze", features=Timing, **tiny_keywords(**nothing)
    )
    busy = ONE | {"levels": [3], "map": {"malfunction_interval": 500}}
    added = maze_rail.evaluate("maze", checkpoint=run, trust=[Timing], **busy)
    assert added["reward"].equals(maze_rail.evaluate("maze", **busy)["reward"])


def test_a_replaced_network_starts_anew_beside_the_shipped_other():
    words = "start_from=maze", f"dispatcher={__name__}.Unusual"
    first, shipped = first_policy(check(config_of(*words))), maze_rail.load_policy()
    assert isinstance(first.dispatcher.module, Unusual)
    assert first.router.embed.weight.equal(shipped.router.embed.weight)


def test_an_offers_path_is_the_one_that_is_then_booked():
    episode, rng, kinds = crowded(malfunction_interval=300), np.random.default_rng(0), set()
    while (train := advance(episode)) >= 0:
        offers = Offers(episode)
        choice = rng.integers(len(offers))
        path, arrival = offers.paths[choice], offers.arrival[choice]
        decide(episode, train, choice)
        booked = plan_of(episode.slots).get(train, [])
        assert [node for node, _ in booked] == path.tolist()
        assert arrival == (booked[-1][1] if booked else episode.scenario.horizon)
        kinds.add((offers.on_map, bool(choice)))
    assert len(kinds) == 4


@pytest.mark.parametrize("experiment", ["quick", "stepwise"])
def test_an_own_reward_is_what_is_searched_and_validated(experiment, tmp_path):
    def trained(weight):
        reward = {"_target_": haste, "weight": weight}
        keywords = tiny_keywords(reward=reward, **NO_TUNING, **{"curriculum.rounds": 0})
        run = maze_rail.train(experiment, tmp_path / str(weight), **keywords)
        (data,) = load_datasets(sorted(run.glob("datasets/refinement-001*")))
        return pd.read_csv(run / "metrics.csv")["score"][0], data.labels

    (score, labels), (opposite, other) = trained(1), trained(-1)
    assert score == -opposite < 0
    assert any(not np.array_equal(labels[key], other[key]) for key in ("target", "weight"))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("dispatcher=nowhere.Net", "Cannot load nowhere.Net"),
        ("dispatcher=torch.nn.Identity", "weights to train"),
        ("+router={_target_:torch.nn.Linear,out_features:2}", "to logits [rows, offers]"),
        ("router.width=3", "begin the override with +"),
        ("+router.width=3", "router._target_=module.Class"),
        (f"+router={{_target_:{__name__}.Unusual,wdth:3}}", "Did you mean 'width'"),
        (f"features={__name__}.Timing slot_mask=false", "book ahead"),
        (f"reward={__name__}.haste method=tree-lstm", "method=maze"),
        ("refinement.traffic=[{share:1}]", "Give a level, or files"),
        ("rewards=flatland.envs.rewards.PunctualityRewards", "several numbers"),
    ],
)
def test_a_part_that_does_not_fit_is_refused_before_any_work(setting, message, tmp_path, capsys):
    assert main(["train", *setting.split(), f"output={tmp_path / 'run'}"]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("part", ["features", "reward"])
def test_a_value_that_is_no_number_is_named(part, tmp_path):
    with pytest.raises(InputError, match="finite"):
        maze_rail.train(output=tmp_path, **{part: broken}, **tiny_keywords())


def test_training_on_a_file_and_a_corridor_resumes_from_another_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RailEnvPersister.save(level(1, 1000, malfunction_interval=0).build(), "line.pkl")
    maps = "files=[line.pkl]", "delays=20", "corridors=[segrate-ospitaletto]"
    assert main(["train", *TINY, *maps, *(f"{key}=0" for key in NO_TUNING), "output=run"]) == 0
    metrics = pd.read_csv("run/metrics.csv")
    assert [name for name in metrics if "/" in name] == ["success/own-maps"]
    assert str(tmp_path) not in json.dumps(header_of(tmp_path / "run/policy.safetensors"))
    monkeypatch.chdir("run")
    (tmp_path / "run/state.safetensors").unlink()
    assert pd.read_csv(maze_rail.train(resume=".") / "metrics.csv")["score"].equals(
        metrics["score"]
    )


def test_a_file_is_validated_on_other_draws_than_it_trains_on(tmp_path):
    RailEnvPersister.save(level(1, 1000, malfunction_interval=0).build(), str(tmp_path / "a.pkl"))
    practice = Practice(config_of(f"files=[{tmp_path}]", "delays=50"), LocalWorkers(1))
    drawn = practice.draw([Traffic(malfunction_interval=100)], 48, np.random.default_rng(0))
    every = [*drawn, *practice.validation(Traffic())]
    assert len({each.scenario.trains["earliest_departure"].tobytes() for each in every}) == 96
    assert drawn[0].scenario.hazard == pytest.approx((0.01, 21, 51), rel=0.01)


class Jotted(nn.Sequential):
    """As a notebook defines it."""

    def __init__(self, features):
        super().__init__(nn.Linear(features, 4), nn.Tanh(), nn.Linear(4, 1))


def test_a_notebooks_network_may_move_to_a_module_but_not_change(tmp_path, monkeypatch, capsys):
    def define(**methods):
        jotted = type("Jotted", (Jotted,), {"__module__": "__main__", **methods})
        monkeypatch.setattr(sys.modules["__main__"], "Jotted", jotted, raising=False)
        return jotted

    nothing = {f"{stage}.rounds": 0 for stage in STAGES[1:]} | {"warm_start.episodes": 0}
    run = maze_rail.train(output=tmp_path, dispatcher=define(), **tiny_keywords(**nothing))
    said = capsys.readouterr().err
    assert f"evaluate('maze', checkpoint='{run}', trust=[Jotted])" in said
    assert "router, which no stage has trained" in said

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        maze_rail.load_policy(run, [define()])
    negated = define(forward=lambda self, offers: -nn.Sequential.forward(self, offers))
    with pytest.warns(UserWarning, match="dispatcher .* has changed since it was trained"):
        maze_rail.load_policy(run, [negated])

    monkeypatch.delattr(sys.modules["__main__"], "Jotted")
    with pytest.raises(InputError, match="Run its definition again"):
        maze_rail.load_policy(run, ["__main__.Jotted"])
    assert type(maze_rail.load_policy(run, [Jotted]).dispatcher.module) is Jotted
    with pytest.raises(InputError, match="trust="):
        maze_rail.load_policy(run, [Unusual])


def test_an_object_in_place_of_its_class_is_explained():
    with pytest.raises(InputError, match="not an object of Jotted"):
        maze_rail.train(dispatcher=Jotted(3))
