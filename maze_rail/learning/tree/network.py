"""A TreeLSTM over each train's track, attention across the trains, and five logits for each."""

import torch
from torch import Tensor, nn

from maze_rail.env.outlook import Outlook
from maze_rail.env.trees import DEPTH, NO_CONTROLLER, TREE_FEATURE_NAMES, Attribute, Track, Way
from maze_rail.learning.config import TreeSizes
from maze_rail.learning.offer_network import MASKED
from maze_rail.rail import Action

_HEAD_START = 1.5  # of the shorter way's logit before any learning, as in MAPF


class TreeLstm(nn.Module):
    """A binary TreeLSTM, from the leaves in, with a forget gate for each child."""

    def __init__(self, features: int, width: int) -> None:
        super().__init__()
        self.width = width
        self.from_track = nn.Linear(features, 5 * width)
        self.from_children = nn.Linear(2 * width, 5 * width, bias=False)

    def forward(self, tree: Tensor) -> Tensor:
        """[trains, branches, features] to the states of the first two: [trains, 2, width]."""
        hidden = memory = None
        for depth in range(DEPTH, 0, -1):
            track = tree[:, 2**depth - 2 : 2 ** (depth + 1) - 2]
            gates = self.from_track(track)
            if hidden is not None:
                gates = gates + self.from_children(hidden.reshape(*track.shape[:2], -1))
            update, take, show, first, second = gates.split(self.width, 2)
            cell = take.sigmoid() * update.tanh()
            if memory is not None:
                cell = cell + first.sigmoid() * memory[:, ::2] + second.sigmoid() * memory[:, 1::2]
            memory = cell * track[..., Track.PRESENT, None]
            hidden = show.sigmoid() * memory.tanh()
        assert hidden is not None
        return hidden


class TreePolicy(nn.Module):
    """One network for dispatching and routing alike, with the critic that PPO needs."""

    method = "tree-lstm"
    rules = NO_CONTROLLER

    def __init__(self, sizes: TreeSizes) -> None:
        super().__init__()
        self.sizes, width = sizes, sizes.width
        self.reads = tuple(TREE_FEATURE_NAMES)[: None if sizes.outlook else -1]
        self.tree = TreeLstm(len(Track) + sizes.outlook * len(Outlook), sizes.tree_width)
        self.embed = nn.Sequential(
            nn.Linear(len(Attribute) + 2 * sizes.tree_width, width), nn.GELU()
        )
        self.attention = nn.ModuleList(
            nn.TransformerEncoderLayer(
                width, sizes.heads, width, 0.0, batch_first=True, norm_first=True
            )
            for _ in range(sizes.layers)
        )
        self.actor = _two_layers(width + sizes.tree_width, width)
        self.critic = _two_layers(width, width)
        self.way_bias = nn.Parameter(torch.tensor([_HEAD_START, 0.0, 0.0]))
        self.action_bias = nn.Parameter(torch.zeros(len(Action)))
        self.eval()

    def forward(
        self,
        attributes: Tensor,
        tree: Tensor,
        outlook: Tensor,
        ways: Tensor,
        places: Tensor,
        absent: Tensor,
    ) -> tuple[Tensor, Tensor]:
        """Logits [trains, 5] and values [trains], for the live trains of many scenes in a row.

        `absent` [scenes, most trains] pads the scenes, and `places` gives each train's place in it.
        """
        branches = self.tree(torch.cat([tree, outlook], 2) if self.sizes.outlook else tree)
        trains = self.embed(torch.cat([attributes, branches.flatten(1)], 1))
        padded = trains.new_zeros(absent.numel(), trains.shape[1]).index_copy(0, places, trains)
        padded = padded.unflatten(0, tuple(absent.shape))
        for layer in self.attention:
            padded = layer(padded, src_key_padding_mask=absent)
        trains = padded.flatten(0, 1)[places]

        # An action is scored by the branch that it leads to. Holding leads to none.
        ahead = nn.functional.pad(branches, (0, 0, 0, 1))
        scores = self.actor(torch.cat([trains[:, None].expand(-1, 3, -1), ahead], 2))[..., 0]
        logits = (scores + self.way_bias).gather(1, ways.clamp(max=Way.HOLD)) + self.action_bias
        return logits.masked_fill(ways == Way.ILLEGAL, MASKED), self.critic(trains)[:, 0]


def _two_layers(inputs: int, width: int) -> nn.Sequential:
    return nn.Sequential(nn.Linear(inputs, width), nn.GELU(), nn.Linear(width, 1))
