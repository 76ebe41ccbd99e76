"""A policy, and its networks if it decides step by step.

Those are Figure 4 of Castagna et al., "Towards Autonomous Railway Operations".
With `shortcut`, the features also reach the last layer directly, which is the one that fine-tuning
changes. The paper has no such link.
"""

from collections.abc import Mapping
from typing import Any, cast

import torch
from torch import Tensor, nn

from maze_rail.env.dispatch_features import TOP_K
from maze_rail.env.episode import Dispatching, Routing, Rules
from maze_rail.env.observations import FEATURE_NAMES, OFFERED, Phase
from maze_rail.env.own_features import OwnFeatures
from maze_rail.inputs.errors import about
from maze_rail.learning.config import Sizes
from maze_rail.learning.offer_network import MASKED, OfferNetwork
from maze_rail.learning.own_network import OwnNetwork

_WIDTHS = {part: len(names) for part, names in FEATURE_NAMES.items()}
STEEP = 8  # so that Tanh starts out able to tell a near miss from a meeting


class Standardise(nn.Module):
    """Shifts and scales each feature by statistics that are set once, before any learning."""

    mean: Tensor
    scale: Tensor

    def __init__(self, width: int) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(width))
        self.register_buffer("scale", torch.ones(width))

    def fit(self, samples: Tensor) -> None:
        self.mean.copy_(samples.mean(0))
        self.scale.copy_(samples.std(0, correction=0) + 0.05)

    def forward(self, features: Tensor) -> Tensor:
        return (features - self.mean) / self.scale


class Head(nn.Linear):
    """The last layer. Dispatch or Planned has logit 0, and is the best choice at first."""

    def __init__(self, width: int, choices: int) -> None:
        super().__init__(width, choices - 1)
        nn.init.zeros_(self.weight)
        nn.init.constant_(self.bias, -1.5)


def _masked(others: Tensor, action_mask: Tensor) -> Tensor:
    logits = nn.functional.pad(others, (1, action_mask.shape[1] - others.shape[1] - 1))
    return logits.masked_fill(action_mask == 0, MASKED)


class DispatchNetwork(nn.Module):
    """MADS: conflict embeddings pooled over the active trains, beside the global features."""

    def __init__(self, sizes: Sizes) -> None:
        super().__init__()
        self.sizes, width, self.sees_offer = sizes, sizes.dispatch_width, sizes.offer_features
        features = _WIDTHS["overview"] + self.sees_offer * _WIDTHS["offer"]
        self.standardise = Standardise(features)
        self.embed_features = nn.Sequential(nn.Linear(features, width), nn.Tanh())
        self.embed_conflict = nn.Sequential(
            nn.Linear(_WIDTHS["conflicts"] + sizes.max_pooling, sizes.conflict_width), nn.Tanh()
        )
        self.dense = nn.Sequential(
            nn.Linear(width + TOP_K * sizes.conflict_width, width), nn.Tanh()
        )
        for layer in self.embed_features[0], self.dense[0]:
            nn.init.orthogonal_(cast(Tensor, layer.weight), nn.init.calculate_gain("tanh"))
        self.shortcut, self.max_pooling = sizes.shortcut, sizes.max_pooling
        self.head = Head(width + self.shortcut * features, len(Dispatching))

    def features(self, overview: Tensor, offer: Tensor, **_: Tensor) -> Tensor:
        return torch.cat([overview, offer], 1) if self.sees_offer else overview

    def forward(
        self,
        overview: Tensor,
        offer: Tensor,
        conflicts: Tensor,
        active: Tensor,
        action_mask: Tensor,
    ) -> Tensor:
        pooled = self._pool(conflicts, active.float().repeat_interleave(TOP_K, 1))
        features = self.standardise(self.features(overview, offer))
        hidden = self.dense(torch.cat([self.embed_features(features), pooled], 1))
        hidden = torch.cat([hidden, features], 1) if self.shortcut else hidden
        return _masked(self.head(hidden), action_mask)

    def _pool(self, conflicts: Tensor, present: Tensor) -> Tensor:
        """Over the active trains' paths, which `present` [rows, trains * k] marks."""
        if not self.max_pooling:
            weights = present / present.sum(1, keepdim=True).clamp(min=1)
            return (weights[:, None, None] @ self.embed_conflict(conflicts.flatten(2, 3))).flatten(
                1
            )
        # The rank tells a train's own path from one that it only might take.
        rank = torch.arange(TOP_K, device=conflicts.device).expand(conflicts.shape[:-1])
        ranked = torch.cat([conflicts, rank[..., None]], -1).flatten(2, 3)
        embedded = self.embed_conflict(STEEP * (ranked - 0.5))  # [rows, k, trains * k, width]
        return embedded.masked_fill(present[:, None, :, None] == 0, -1).max(2).values.flatten(1)


class RoutingNetwork(nn.Module):
    """MAPF: self-attention between a train and the two that it may meet."""

    def __init__(self, sizes: Sizes) -> None:
        super().__init__()
        width = sizes.routing_width
        self.embed = nn.Linear(_WIDTHS["routing"], width)
        self.attention = nn.MultiheadAttention(width, sizes.heads, batch_first=True)
        self.dropout = nn.Dropout(sizes.dropout)
        self.dense = nn.Sequential(
            nn.Linear(3 * width, width),
            nn.ReLU(),
            nn.Linear(width, width // 2),
            nn.ReLU(),
        )
        self.shortcut = sizes.shortcut
        self.standardise = Standardise(_WIDTHS["routing"])
        self.head = Head(width // 2 + self.shortcut * _WIDTHS["routing"], len(Routing))

    def features(self, routing: Tensor, **_: Tensor) -> Tensor:
        return routing[:, 0]

    def forward(self, routing: Tensor, action_mask: Tensor) -> Tensor:
        trains = self.embed(routing)
        trains = self.dropout(trains + self.attention(trains, trains, trains)[0])
        hidden = self.dense(trains.flatten(1))
        if self.shortcut:
            hidden = torch.cat([hidden, self.standardise(self.features(routing))], 1)
        return _masked(self.head(hidden), action_mask)


Network = DispatchNetwork | RoutingNetwork | OfferNetwork | OwnNetwork


class Policy(nn.Module):
    """Both networks, with the rules under which they choose. Every train runs the same pair.

    `own` has the settings of a user's "dispatcher", "router" and "features", if any.
    """

    method = "maze"
    dispatcher: Network
    router: Network
    reads: tuple[str, ...]  # the parts of an observation

    def __init__(self, sizes: Sizes, rules: Rules, own: Mapping[str, Any] | None = None) -> None:
        super().__init__()
        self.sizes, self.rules, self.own = sizes, rules, dict(own or {})
        self.features = OwnFeatures(self.own["features"]) if "features" in self.own else None
        self.extra = self.features.names if self.features else []
        if rules.book_ahead:
            self.reads = tuple(OFFERED.values())
            self.dispatcher = self._for_offers("dispatcher", "departures", sizes.dispatch_width)
            self.router = self._for_offers("router", "detours", sizes.routing_width, sizes.heads)
        else:
            self.reads = "overview", "offer", "conflicts", "routing"
            self.dispatcher, self.router = DispatchNetwork(sizes), RoutingNetwork(sizes)
        self.eval()

    def _for_offers(self, role: str, part: str, width: int, heads: int = 0) -> Network:
        features = _WIDTHS[part] + len(self.extra)
        if role not in self.own:
            return OfferNetwork(features, width, self.sizes.layers, heads)
        with about(role):
            return OwnNetwork(self.own[role], features)

    def network(self, phase: Phase) -> Network:
        return self.dispatcher if phase == Phase.DISPATCH else self.router
