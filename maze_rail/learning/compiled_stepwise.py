"""A `DispatchNetwork`'s weights as arrays, and its forward pass as a kernel.

A train that decides step by step is asked again and again whether to depart, so nearly all the
decisions of such an episode are these.
"""

import math
from typing import NamedTuple

import numpy as np
import torch

from maze_rail.env.dispatch_features import (
    TOP_K,
    Clash,
    observe_conflicts,
    observe_offer,
    observe_overview,
    refresh,
)
from maze_rail.env.episode import Episode
from maze_rail.env.observations import Observations
from maze_rail.jit import Array, by_reference, copy_items, float32, inline, kernel
from maze_rail.jit.pinning import pin
from maze_rail.learning.compiled import affine, layer_of
from maze_rail.learning.networks import STEEP, DispatchNetwork
from maze_rail.learning.simd import VECTOR

_CLASH = len(Clash)


@by_reference
class Dispatcher(NamedTuple):
    """The layers are as in `Compiled`."""

    mean: Array
    scale: Array
    embed_features: Array
    embed_conflict: Array
    dense: Array
    head: Array
    width: int
    conflict_width: int
    max_pooling: bool
    # Scratch.
    joined: Array  # the input of `dense`
    last: Array  # that of `head`: the hidden units, then the features
    conflict: Array
    spare: Array


@torch.no_grad()
def compile_dispatcher(network: DispatchNetwork) -> Dispatcher:
    linears = network.embed_features[0], network.embed_conflict[0], network.dense[0], network.head
    layers = [layer_of(each.weight, each.bias) for each in linears]
    mean, scale = (each.numpy(force=True).copy() for each in network.standardise.buffers())
    width, conflict_width = network.sizes.dispatch_width, network.sizes.conflict_width
    room = width + TOP_K * conflict_width + len(mean) + VECTOR
    fields = [mean, scale, *layers, width, conflict_width, network.max_pooling]
    return pin(Dispatcher._make([*fields, *np.zeros((4, room), np.float32)]))


@kernel
def assess_departure(
    episode: Episode, network: Dispatcher, seen: Observations, probabilities: Array
) -> None:
    """For the train whose turn it is. The first row of `seen` is scratch."""
    train, width, overview = episode.turn[0].train, network.width, seen.overview[0]
    features, joined = network.last[width:], network.joined
    refresh(episode, True)
    active = observe_conflicts(episode, train, seen.conflicts[0], seen.active[0])
    observe_overview(episode, active, overview)
    copy_items(overview, features, len(overview))
    if len(network.mean) > len(overview):
        for index in range(len(overview), len(network.mean)):
            features[index] = 0
        observe_offer(episode, train, features[len(overview) :])
    for index in range(len(network.mean)):
        features[index] = (features[index] - network.mean[index]) / network.scale[index]

    _tanh_layer(network.embed_features, features, network.spare, joined[:width])
    for path in range(TOP_K):
        start = width + path * network.conflict_width
        pooled = joined[start : start + network.conflict_width]
        _pool(network, seen.conflicts[0, path, :active], pooled)
    _tanh_layer(network.dense, joined, network.spare, network.last[:width])
    affine(network.head, network.last, network.spare)
    waits = 1 / (1 + math.exp(-network.spare[0]))
    probabilities[0], probabilities[1], probabilities[2] = 1 - waits, waits, 0


@inline
def _pool(network: Dispatcher, conflicts: Array, pooled: Array) -> None:
    """Tanh keeps the order, so the maximum may be taken before it."""
    inputs, embedded = network.conflict, network.spare
    for unit in range(len(pooled)):
        pooled[unit] = -np.inf if network.max_pooling else 0
    for other in range(len(conflicts)):
        for rank in range(TOP_K):
            copy_items(conflicts[other, rank], inputs, _CLASH)
            inputs[_CLASH] = rank
            for index in range((_CLASH + 1) * network.max_pooling):
                inputs[index] = STEEP * (inputs[index] - 0.5)
            affine(network.embed_conflict, inputs, embedded)
            if network.max_pooling:
                for unit in range(len(pooled)):
                    pooled[unit] = pooled[unit] if pooled[unit] > embedded[unit] else embedded[unit]
            else:
                for unit in range(len(pooled)):
                    pooled[unit] += _tanh(embedded[unit]) / (TOP_K * len(conflicts))
    for unit in range(len(pooled) * network.max_pooling):
        pooled[unit] = _tanh(pooled[unit])


@inline
def _tanh_layer(layer: Array, inputs: Array, spare: Array, out: Array) -> None:
    affine(layer, inputs, spare)
    for unit in range(len(out)):
        out[unit] = _tanh(spare[unit])


@inline
def _tanh(value: float) -> float:
    """Several times as fast as the library's."""
    return float32(1) - float32(2) / (math.exp(float32(2) * value) + float32(1))
