"""Behavioural cloning."""

import copy
import math

import numpy as np
import torch

from maze_rail.env.observations import Phase
from maze_rail.learning.config import CloningConfig
from maze_rail.learning.dataset import Decisions
from maze_rail.learning.devices import device_of, log_probabilities, to_device
from maze_rail.learning.networks import Network


def clone(
    network: Network, data: Decisions, config: CloningConfig, random: np.random.Generator
) -> dict[str, float]:
    """Fit a network to the targets, keeping the epoch with the least loss on held-out decisions."""
    if config.drop_failed:
        data = data[data.labels["arrived"]]
    if len(data) < 2:
        return {"samples": len(data)}
    rows = np.split(random.permutation(len(data)), [max(int(config.held_out * len(data)), 1)])
    held_out, training = data[rows[0]], data[rows[1]]
    if not network.head.weight.any():  # it has learned nothing yet, so rescaling loses nothing
        network.standardise.fit(network.features(**to_device(training.inputs, device_of(network))))

    rate = config.routing_learning_rate if data.phase == Phase.ROUTE else config.learning_rate
    optimiser = torch.optim.Adam(network.parameters(), rate)
    least, best, best_epoch = math.inf, copy.deepcopy(network.state_dict()), 0
    for epoch in range(1, config.epochs + 1):
        learn_epoch(network, optimiser, training, config, random)
        with torch.no_grad():
            batches = held_out.minibatches(config.batch_size, random)
            loss = sum(cloning_loss(network, b).item() * len(b) for b in batches) / len(held_out)
        if loss < least:
            least, best, best_epoch = loss, copy.deepcopy(network.state_dict()), epoch
        elif epoch - best_epoch > config.patience:
            break
    network.load_state_dict(best)
    return {"samples": len(data), "epochs": epoch, "loss": least}


def learn_epoch(
    network: Network,
    optimiser: torch.optim.Optimizer,
    data: Decisions,
    config: CloningConfig,
    random: np.random.Generator,
) -> None:
    network.train()
    for batch in data.minibatches(config.batch_size, random):
        optimiser.zero_grad()
        cloning_loss(network, batch).backward()
        optimiser.step()
    network.eval()


def cloning_loss(network: Network, batch: Decisions) -> torch.Tensor:
    """The cross-entropy with soft targets."""
    predicted = log_probabilities(network, batch.inputs)
    return -(to_device(batch.labels, predicted.device)["target"] * predicted).sum(1).mean()
