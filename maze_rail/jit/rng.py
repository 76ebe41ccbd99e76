"""Random numbers for kernels: SplitMix64, whose whole state is one array element.

NumPy's generators are slow to pass into a kernel and cannot be copied inside one.
"""

import numpy as np

from maze_rail.jit import Array, inline


def new_rng(*seeds: int) -> Array:
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64)


@inline
def uniform(rng: Array) -> float:
    """A number in [0, 1)."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (rng[0] ^ (rng[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@inline
def below(rng: Array, bound: int) -> int:
    """An integer in [0, bound)."""
    return int(uniform(rng) * bound)
