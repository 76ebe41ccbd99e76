"""An `OfferNetwork`'s weights as arrays, and its forward pass as a kernel."""

import math
from typing import Any, NamedTuple

import numpy as np

from maze_rail.env.agenda import OFFERS
from maze_rail.jit import Array, by_reference, inline, kernel
from maze_rail.jit.pinning import pin
from maze_rail.learning.offer_network import GAIN, OfferNetwork
from maze_rail.learning.simd import VECTOR, affine_vector


@by_reference
class Compiled(NamedTuple):
    """A layer is [outputs / VECTOR, inputs + 1, VECTOR], padded with zeros. The bias is last."""

    embed: Array
    attend: Array  # queries, keys and values; empty without attention
    mix: Array
    dense: Array  # [layers] of them
    head: Array
    width: int
    heads: int
    # Scratch, with a row for each offer.
    hidden: Array
    projected: Array
    weights: Array


def compile_network(network: OfferNetwork) -> Compiled:
    embed, attention = layer_of(network.embed.weight, network.embed.bias), network.attention
    attend = mix = embed[:0]
    if attention is not None:
        attend = layer_of(attention.in_proj_weight, attention.in_proj_bias)
        mix = layer_of(attention.out_proj.weight, attention.out_proj.bias)
    compiled = Compiled(
        embed,
        attend,
        mix,
        np.array([layer_of(layer.weight, layer.bias) for layer in network.dense]),
        layer_of(GAIN * network.head.weight, GAIN * network.head.bias),
        network.embed.out_features,
        0 if attention is None else attention.num_heads,
        np.zeros((OFFERS, len(embed) * VECTOR), np.float32),
        np.zeros((OFFERS + 2, 3 * len(embed) * VECTOR), np.float32),
        np.zeros(OFFERS, np.float32),
    )
    return pin(compiled)


def layer_of(weight: Any, bias: Any) -> Array:
    matrix = np.vstack([weight.numpy(force=True).T, bias.numpy(force=True)])
    padded = np.pad(matrix, ((0, 0), (0, -len(bias) % VECTOR)))
    return np.ascontiguousarray(padded.reshape(len(matrix), -1, VECTOR).swapaxes(0, 1))


@kernel
def forward(network: Compiled, offers: Array, count: int, probabilities: Array) -> None:
    """Write the probabilities of the first `count` offers, and zeros after them."""
    hidden, spare, zero = network.hidden, network.projected[OFFERS], np.float32(0)
    for offer in range(count):
        affine(network.embed, offers[offer], hidden[offer])
        for unit in range(hidden.shape[1]):
            hidden[offer, unit] = max(hidden[offer, unit], zero)
    if network.heads:
        _attend(network, count)
    for layer in range(len(network.dense)):
        for offer in range(count):
            affine(network.dense[layer], hidden[offer], spare)
            for unit in range(hidden.shape[1]):
                hidden[offer, unit] += max(spare[unit], zero)
    for offer in range(count):
        affine(network.head, hidden[offer], spare)
        probabilities[offer] = spare[0]
    _softmax(probabilities[:count])
    for offer in range(count, len(probabilities)):
        probabilities[offer] = 0


@inline
def affine(layer: Array, inputs: Array, out: Array) -> None:
    for part in range(len(layer)):
        affine_vector(layer[part], inputs, out[part * VECTOR :])


@inline
def _softmax(logits: Array) -> None:
    top, total = logits[0], 0.0
    for logit in logits:
        top = max(top, logit)
    for index in range(len(logits)):
        logits[index] = math.exp(logits[index] - top)
        total += logits[index]
    for index in range(len(logits)):
        logits[index] /= total


@inline
def _attend(network: Compiled, count: int) -> None:
    projected, weights, width = network.projected, network.weights[:count], network.width
    gathered, mixed, size = projected[OFFERS], projected[OFFERS + 1], width // network.heads
    for offer in range(count):
        affine(network.attend, network.hidden[offer], projected[offer])
    for offer in range(count):
        for first in range(0, width, size):
            for other in range(count):
                weights[other] = 0
                for unit in range(first, first + size):
                    weights[other] += projected[offer, unit] * projected[other, width + unit]
                weights[other] /= math.sqrt(size)
            _softmax(weights)
            for unit in range(first, first + size):
                gathered[unit] = 0
                for other in range(count):
                    gathered[unit] += weights[other] * projected[other, 2 * width + unit]
        affine(network.mix, gathered, mixed)
        for unit in range(width):
            network.hidden[offer, unit] += mixed[unit]
