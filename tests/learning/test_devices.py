"""No tensor may stay behind on the CPU. Meta tensors show that without a GPU."""

import numpy as np
import pytest
import torch

from maze_rail import InputError
from maze_rail.cli import main
from maze_rail.env.observations import new_observations
from maze_rail.learning import devices, evolution
from maze_rail.learning.acting import PHASES, inputs_of
from maze_rail.learning.checkpoint import load_policy, weights_of
from maze_rail.learning.cloning import cloning_loss
from maze_rail.learning.dataset import Decisions
from maze_rail.learning.gathering import Gatherer
from maze_rail.learning.networks import Policy
from maze_rail.workers import LocalWorkers
from tests.learning.cases import single_track
from tests.learning.tiny import TINY, untrained

needs_cuda = pytest.mark.skipif(not torch.cuda.is_available(), reason="no CUDA device")
needs_mps = pytest.mark.skipif(not torch.backends.mps.is_available(), reason="no MPS device")


def examples(phase, book_ahead=False):
    seen = new_observations(4, 3, book_ahead)
    seen.action_mask[:, :2] = seen.active[:, :2] = 1
    target = np.tile(np.float32([0.3, 0.7, 0][: 3 - book_ahead]), (4, 1))
    return Decisions(phase, inputs_of(seen, np.arange(4), phase), {"target": target})


@pytest.mark.parametrize("book_ahead", [False, True])
@pytest.mark.parametrize("phase", PHASES)
def test_learning_stays_on_the_networks_device(phase, book_ahead):
    network = untrained(book_ahead=book_ahead).to("meta").network(phase).train()
    cloning_loss(network, examples(phase, book_ahead)).backward()
    assert {parameter.grad.device.type for parameter in network.parameters()} == {"meta"}
    shape = 5, network.head.out_features, network.head.in_features + 1
    evolution.climb(network.head, np.ones(shape), np.ones(5), 0.1)
    with pytest.raises(RuntimeError, match="device"):  # so a stray tensor would have been noticed
        network(**devices.to_device(examples(phase, book_ahead).inputs, torch.device("cpu")))


def test_arrays_reach_cuda_through_pinned_memory(monkeypatch):
    """A build without CUDA cannot even fake that device, so the two calls are recorded."""
    calls = []
    monkeypatch.setattr(torch.Tensor, "pin_memory", lambda self: calls.append("pin") or self)
    monkeypatch.setattr(torch.Tensor, "to", lambda _, to, **how: calls.append((to.type, how)))
    devices.to_device({"features": np.ones((2, 3))}, torch.device("cuda"))
    assert calls == ["pin", ("cuda", {"non_blocking": True})]


@pytest.mark.parametrize("phase", PHASES)
def test_mixed_precision_keeps_the_mask_and_gives_full_precision_back(phase, monkeypatch):
    network = untrained().network(phase)
    torch.nn.init.normal_(network.head.weight, std=0.1)
    exact = devices.log_probabilities(network, examples(phase).inputs).exp()
    monkeypatch.setattr(devices, "mixed_precision", lambda _: torch.autocast("cpu", torch.bfloat16))
    mixed = devices.log_probabilities(network, examples(phase).inputs).exp()
    torch.testing.assert_close(mixed, exact, atol=0.02, rtol=0)
    assert not mixed[:, 2].any()


@pytest.mark.skipif(torch.cuda.is_available(), reason="needs a card that does not work")
def test_a_listed_card_that_cannot_work_is_explained_before_any_work(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    assert main(["train", *TINY, "device=auto", f"output={tmp_path / 'run'}"]) == 2
    assert "The cuda device failed a small test" in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


def test_bfloat16_is_not_used_where_the_card_only_emulates_it(monkeypatch):
    monkeypatch.setattr(torch, "autocast", lambda *_: "bfloat16")
    for native in True, False:
        supported = lambda including_emulation=True: native or including_emulation  # noqa: B023, E731
        monkeypatch.setattr(torch.cuda, "is_bf16_supported", supported)
        assert (devices.mixed_precision(torch.device("cuda")) == "bfloat16") == native


def test_workers_play_on_the_cpu_wherever_the_learner_is():
    policy = untrained(book_ahead=True)
    weights = weights_of(policy)
    with LocalWorkers(1) as workers:
        gatherer, task = Gatherer(policy.to("meta"), workers, 1), lambda p, *_: devices.device_of(p)
        rng = np.random.default_rng(0)
        (used,) = gatherer.run(task, [single_track()], policy.rules, rng, weights=weights)
    assert used.type == "cpu"


def test_auto_takes_a_gpu_if_there_is_one(monkeypatch):
    monkeypatch.setattr(devices, "_tried", lambda device: device)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: False)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    assert devices.choose_device("auto").type == "cuda"
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    assert devices.choose_device("auto").type == "cpu"
    with pytest.raises(InputError, match="Choose from: auto, cpu"):
        devices.choose_device("cuda")


@pytest.mark.parametrize(
    "device", [pytest.param("cuda", marks=needs_cuda), pytest.param("mps", marks=needs_mps)]
)
def test_weights_trained_on_a_gpu_load_on_the_cpu(device, tmp_path):
    assert main(["train", *TINY, f"device={device}", f"output={tmp_path}"]) == 0
    head = load_policy(tmp_path, Policy).dispatcher.head.weight
    assert head.device.type == "cpu"
    assert head.isfinite().all()
    assert head.any()
