"""The learner of self-play. It alone uses the device, and trains while the workers play on."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import torch

from maze_rail.env.observations import Phase
from maze_rail.learning.checkpoint import weights_of
from maze_rail.learning.cloning import learn_epoch, learning_rate
from maze_rail.learning.config import CloningConfig
from maze_rail.learning.dataset import Decisions
from maze_rail.learning.networks import Policy


class Learner:
    """Workers play with `weights`, which are always one update behind.

    That does not depend on who is quicker, so one seed gives one result.
    """

    def __init__(
        self, policy: Policy, phase: Phase, config: CloningConfig, rng: np.random.Generator
    ) -> None:
        self.policy, self.network, self.config, self.rng = (
            policy,
            policy.network(phase),
            config,
            rng,
        )
        self.rate, self.weights = learning_rate(config, phase), weights_of(policy)
        self.optimiser = torch.optim.Adam(self.network.parameters(), betas=(0.9, 0.99))
        self.latest: Decisions | None = None
        self.metrics: dict[str, float] = {"samples": 0}
        self._thread = ThreadPoolExecutor(1)
        self._update: Future[None] | None = None

    def __enter__(self) -> "Learner":
        return self

    def __exit__(self, *_: object) -> None:
        self._thread.shutdown()
        self._wait()

    def give(self, parts: Sequence[Decisions], pace: float) -> None:
        """Start on new decisions, once the last are learned, with `pace` times rate and bonus."""
        self._wait()
        self.weights = weights_of(self.policy)
        if parts:
            self._update = self._thread.submit(self._learn, parts, pace)

    def _wait(self) -> None:
        if self._update:
            self._update.result()

    def _learn(self, parts: Sequence[Decisions], pace: float) -> None:
        data = self.latest = Decisions.join(parts)
        if self.config.drop_failed:
            data = data[data.labels["arrived"]]
        if len(data):
            self.optimiser.param_groups[0]["lr"] = pace * self.rate
            entropy = pace * self.config.entropy
            loss = learn_epoch(self.network, self.optimiser, data, self.config, self.rng, entropy)
            self.metrics = {"samples": self.metrics["samples"] + len(data), "loss": loss.item()}
