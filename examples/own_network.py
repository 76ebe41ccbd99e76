"""A dispatcher of one's own, which judges each offer beside the best of all on every measure."""

import torch
from torch import nn

import maze_rail


class Pooled(nn.Module):
    def __init__(self, features, width=32):
        super().__init__()
        self.embed = nn.Sequential(nn.Linear(features, width), nn.ReLU())
        self.score = nn.Sequential(nn.Linear(2 * width, width), nn.ReLU(), nn.Linear(width, 1))

    def forward(self, offers, mask):
        hidden = self.embed(offers) * mask[..., None]
        best = hidden.amax(1, keepdim=True).expand_as(hidden)
        return self.score(torch.cat([hidden, best], -1))


if __name__ == "__main__":
    run = maze_rail.train(dispatcher=Pooled, workers=2)
    episodes = maze_rail.evaluate(["maze", "slots"], checkpoint=run, trust=[Pooled], levels=[4])
    print(episodes.groupby("coordinator")["success"].mean())
