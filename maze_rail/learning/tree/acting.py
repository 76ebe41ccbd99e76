"""From scenes to Flatland's actions."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import torch

from maze_rail.env.episode import Episode
from maze_rail.env.trees import Scene, new_scene, next_scene
from maze_rail.jit import Array
from maze_rail.learning.acting import draw
from maze_rail.learning.devices import device_of, mixed_precision, to_device
from maze_rail.learning.tree.network import TreePolicy

Trains = dict[str, Array]  # arrays by name, with a row for each live train, scene after scene

_INPUTS = "attributes", "tree", "outlook", "ways"


def trains_of(scenes: Sequence[Scene], counts: Sequence[int]) -> Trains:
    return {
        name: np.concatenate([getattr(s, name)[:n] for s, n in zip(scenes, counts, strict=True)])
        for name in ("handles", *_INPUTS)
    }


def assess(
    policy: TreePolicy, trains: Mapping[str, Array], counts: Array
) -> tuple[torch.Tensor, torch.Tensor]:
    """Log-probabilities [trains, 5] and values [trains]. `counts` gives each scene's trains."""
    absent, device = np.arange(counts.max()) >= counts[:, None], device_of(policy)
    inputs = {name: trains[name] for name in _INPUTS}
    inputs |= {"places": np.flatnonzero(~absent), "absent": absent}
    with mixed_precision(device):
        logits, values = policy(**to_device(inputs, device))
    return logits.float().log_softmax(1), values.float()


@torch.inference_mode()
def choose(
    policy: TreePolicy, trains: Trains, counts: Array, rng: np.random.Generator | None = None
) -> Trains:
    """Each train's action, with its log-probability and value: drawn, or else the likeliest."""
    log_probs, values = (tensor.cpu().numpy() for tensor in assess(policy, trains, counts))
    actions = (
        log_probs.argmax(1) if rng is None else draw(np.exp(log_probs), rng.random(len(log_probs)))
    )
    taken = log_probs[np.arange(len(log_probs)), actions]
    return {
        "action": actions,
        "log_prob": taken,
        "probabilities": np.exp(log_probs),
        "value": values,
    }


def moments(
    policy: TreePolicy, episodes: Sequence[Episode], rng: np.random.Generator | None = None
) -> Iterator[tuple[Trains, Array]]:
    """Play episodes side by side to their ends. Yields what was seen and done, and the counts."""
    scenes = [new_scene(episode.scenario) for episode in episodes]
    playing = list(range(len(episodes)))
    while live := {n: count for n in playing if (count := next_scene(episodes[n], scenes[n]))}:
        playing, counts = list(live), np.array(list(live.values()))
        trains = trains_of([scenes[n] for n in live], list(live.values()))
        trains |= choose(policy, trains, counts, rng) | {"episode": np.repeat(playing, counts)}
        for n, actions in zip(live, np.split(trains["action"], counts.cumsum()), strict=False):
            episodes[n].actions[scenes[n].handles[: live[n]]] = actions
        yield trains, counts


def play(policy: TreePolicy, episodes: Sequence[Episode]) -> None:
    """Drawing each action, as the coordinator does."""
    for _ in moments(policy, episodes, np.random.default_rng(0)):
        pass
