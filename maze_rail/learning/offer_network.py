"""The network of a policy that books ahead. `compiled.py` has the same forward pass as a kernel."""

from torch import Tensor, nn

MASKED = -1e4  # the logit of an illegal choice; it fits 16-bit floats
GAIN = 4.0  # of the last layer, so that a policy can grow sure while its weights stay small


class OfferNetwork(nn.Module):
    """Gives each offer a logit, by the same weights.

    With `heads` it is a transformer encoder over the offers, so that each is judged beside the
    others. Without, the features alone compare them, which is three times as fast.
    """

    def __init__(self, features: int, width: int, layers: int, heads: int = 0) -> None:
        super().__init__()
        self.embed = nn.Linear(features, width)
        self.attention = nn.MultiheadAttention(width, heads, batch_first=True) if heads else None
        self.dense = nn.ModuleList(nn.Linear(width, width) for _ in range(layers))
        self.head = nn.Linear(width, 1)
        nn.init.normal_(self.embed.weight, std=0.12)
        nn.init.normal_(self.head.weight, std=0.01)

    def forward(self, offers: Tensor, action_mask: Tensor) -> Tensor:
        """[rows, offers, features] to logits [rows, offers]."""
        absent, hidden = action_mask == 0, self.embed(offers).relu()
        if self.attention is not None:
            hidden = hidden + self.attention(hidden, hidden, hidden, absent)[0]
        for layer in self.dense:
            hidden = hidden + layer(hidden).relu()
        return (GAIN * self.head(hidden)[..., 0]).masked_fill(absent, MASKED)
