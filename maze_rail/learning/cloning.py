"""Behavioural cloning."""

import copy
import math

import numpy as np
import torch

from maze_rail.env.observations import Phase
from maze_rail.learning.config import CloningConfig
from maze_rail.learning.dataset import Decisions
from maze_rail.learning.devices import device_of, log_probabilities, to_device
from maze_rail.learning.networks import DispatchNetwork, Network, RoutingNetwork


def clone(
    network: Network, data: Decisions, config: CloningConfig, rng: np.random.Generator
) -> dict[str, float]:
    """Fit a network to the targets, keeping the epoch with the least loss on held-out decisions."""
    data = data[data.labels["weight"] > 0]  # over many epochs, unlearning would know no bound
    if config.drop_failed:
        data = data[data.labels["arrived"]]
    if len(data) < 2:
        return {"samples": len(data)}
    rows = np.split(rng.permutation(len(data)), [max(int(config.held_out * len(data)), 1)])
    held_out, training = data[rows[0]], data[rows[1]]
    # If it has learned nothing yet, rescaling loses nothing.
    if isinstance(network, DispatchNetwork | RoutingNetwork) and not network.head.weight.any():
        network.standardise.fit(network.features(**to_device(training.inputs, device_of(network))))

    optimiser = torch.optim.Adam(network.parameters(), learning_rate(config, data.phase))
    least, best, best_epoch = math.inf, copy.deepcopy(network.state_dict()), 0
    for epoch in range(1, config.epochs + 1):
        learn_epoch(network, optimiser, training, config, rng)
        with torch.no_grad():
            batches = held_out.minibatches(config.batch_size, rng)
            loss = sum(cloning_loss(network, b).item() * len(b) for b in batches) / len(held_out)
        if loss < least:
            least, best, best_epoch = loss, copy.deepcopy(network.state_dict()), epoch
        elif epoch - best_epoch > config.patience:
            break
    network.load_state_dict(best)
    return {"samples": len(data), "epochs": epoch, "loss": least}


def learning_rate(config: CloningConfig, phase: Phase) -> float:
    return config.routing_learning_rate if phase == Phase.ROUTE else config.learning_rate


def learn_epoch(
    network: Network,
    optimiser: torch.optim.Optimizer,
    data: Decisions,
    config: CloningConfig,
    rng: np.random.Generator,
    entropy: float = 0.0,
) -> torch.Tensor:
    """Returns the mean loss, which is left on the device so that nothing waits for it."""
    network.train()
    losses = []
    for batch in data.minibatches(config.batch_size, rng):
        optimiser.zero_grad()
        loss = cloning_loss(network, batch, entropy)
        loss.backward()
        optimiser.step()
        losses.append(loss.detach())
    network.eval()
    return torch.stack(losses).mean()


def cloning_loss(network: Network, batch: Decisions, entropy: float = 0.0) -> torch.Tensor:
    """The weighted cross-entropy with soft targets, less a bonus for the policy's `entropy`."""
    predicted = log_probabilities(network, batch.inputs)
    labels = to_device(batch.labels, predicted.device)
    targets = labels["weight"][:, None] * labels["target"] - entropy * predicted.exp()
    return -(targets * predicted).sum(1).mean()
