"""Fine-tuning the networks' last layers on the return, by evolution strategies.

After Salimans et al., "Evolution Strategies as a Scalable Alternative to Reinforcement Learning".
A train that waits is asked again a step later, so one decision says almost nothing about the
return, whereas a change of weights acts on all of them. It also tunes the policy as it is run:
always taking the likeliest choice.
"""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from maze_rail.env.batch import Batch
from maze_rail.env.episode import Episode
from maze_rail.env.observations import Phase
from maze_rail.jit import Array
from maze_rail.learning.acting import episode_return, probabilities
from maze_rail.learning.networks import Policy

_OUTLIER = 1.0  # a larger difference between two plays is a malfunction's doing


def probe(
    policy: Policy,
    episodes: Sequence[Episode],
    random: np.random.Generator,
    phase: Phase,
    noise: float,
) -> tuple[Array, Array]:
    """Play each two neighbouring episodes under opposite changes of one network's last layer.

    Returns the changes [pairs, outputs, inputs + 1], and by how much each beat its opposite.
    """
    head, batch = policy.network(phase).head, Batch(episodes)
    shape = head.out_features, head.in_features + 1
    directions = random.standard_normal((len(episodes) // 2, *shape), np.float32)
    changes = noise * np.stack([directions, -directions], 1).reshape(-1, *shape)
    on_device = torch.from_numpy(changes).to(head.weight.device)

    def shift(_: nn.Module, inputs: tuple[Tensor], out: Tensor) -> Tensor:
        """Lets one call of the network serve all episodes, each with its own weights."""
        own = on_device[np.flatnonzero(batch.observations.phase == phase)]
        return out + (own[..., :-1] * inputs[0][:, None]).sum(2) + own[..., -1]

    with head.register_forward_hook(shift):
        while len(rows := batch.pending()):
            batch.step(rows, probabilities(policy, batch.observations, rows).argmax(1))
    returns = np.array([episode_return(episode) for episode in episodes])
    # Luck grows with the root of the number of trains. This gives every density the same say.
    returns /= np.sqrt([len(episode.order) for episode in episodes])
    return directions, np.clip(returns[::2] - returns[1::2], -_OUTLIER, _OUTLIER)


@torch.no_grad()
def climb(head: nn.Linear, directions: Array, gains: Array, rate: float) -> None:
    """Move each weight by `rate` times the z-score of its effect on the return."""
    scores = np.einsum("p,poi->oi", gains, directions) / max(np.sqrt((gains**2).sum()), 1e-9)
    change = torch.tensor(rate * scores, dtype=torch.float32, device=head.weight.device)
    head.weight.add_(change[:, :-1])
    head.bias.add_(change[:, -1])
