"""Fine-tuning the networks' last layers on the return, by evolution strategies.

After Salimans et al., "Evolution Strategies as a Scalable Alternative to Reinforcement Learning".
It tunes the policy as it is run: always taking the likeliest choice.
"""

import copy
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from maze_rail.env.batch import Batch
from maze_rail.env.episode import Episode
from maze_rail.env.observations import Phase
from maze_rail.jit import Array
from maze_rail.learning.acting import probabilities
from maze_rail.learning.networks import Policy
from maze_rail.learning.returns import Reward, outcome
from maze_rail.learning.rollouts import play

_OUTLIER = 1.0  # a larger difference between two plays is a malfunction's doing


def probe(
    policy: Policy,
    episodes: Sequence[Episode],
    rng: np.random.Generator,
    phase: Phase,
    noise: float,
    lateness: float,
    reward: Reward | None = None,
) -> tuple[Array, Array]:
    """Play each two neighbouring episodes under opposite changes of one network's last layer.

    Returns the changes [pairs, outputs, inputs + 1], and by how much each beat its opposite.
    """
    head = policy.network(phase).head
    shape = head.out_features, head.in_features + 1
    directions = rng.standard_normal((len(episodes) // 2, *shape), np.float32)
    changes = torch.from_numpy(noise * np.stack([directions, -directions], 1).reshape(-1, *shape))
    (_play_in_turn if policy.rules.book_ahead else _play_at_once)(policy, episodes, phase, changes)
    returns = np.array([outcome(episode, lateness, own=reward).value for episode in episodes])
    # Luck grows with the root of the number of trains. This gives every density the same say.
    returns /= np.sqrt([len(episode.order) for episode in episodes])
    return directions, np.clip(returns[::2] - returns[1::2], -_OUTLIER, _OUTLIER)


def _play_in_turn(
    policy: Policy, episodes: Sequence[Episode], phase: Phase, changes: Tensor
) -> None:
    for episode, change in zip(episodes, changes, strict=True):
        changed = copy.deepcopy(policy)
        _shift(changed.network(phase).head, change)
        play(changed, [episode])


def _play_at_once(
    policy: Policy, episodes: Sequence[Episode], phase: Phase, changes: Tensor
) -> None:
    """One call of the network serves all episodes, each with its own weights."""
    batch = Batch(episodes)

    def shift(_: nn.Module, inputs: tuple[Tensor], out: Tensor) -> Tensor:
        own = changes[np.flatnonzero(batch.observations.phase == phase)]
        return out + (own[..., :-1] * inputs[0][:, None]).sum(2) + own[..., -1]

    with policy.network(phase).head.register_forward_hook(shift):
        while len(rows := batch.pending()):
            batch.step(rows, probabilities(policy, batch.observations, rows).argmax(1))


def climb(head: nn.Linear, directions: Array, gains: Array, rate: float) -> None:
    """Move each weight by `rate` times the z-score of its effect on the return."""
    scores = np.einsum("p,poi->oi", gains, directions) / max(np.sqrt((gains**2).sum()), 1e-9)
    _shift(head, torch.tensor(rate * scores, dtype=torch.float32, device=head.weight.device))


@torch.no_grad()
def _shift(head: nn.Linear, change: Tensor) -> None:
    head.weight.add_(change[:, :-1])
    if head.bias is not None:  # a user's layer may have none
        head.bias.add_(change[:, -1])
