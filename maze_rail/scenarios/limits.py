"""The largest scenario accepted, and range tests for values of unknown type."""

from numbers import Integral, Real

MAX_FILE_BYTES = 64 * 2**20
MAX_VALUES = 4_000_000  # in a saved file; a map has one for each cell, and 300 or so for each train
MAX_NESTING = 50
MAX_SIDE = 1000
MAX_TRAINS = 10_000
MAX_TRAIN_CELLS = 100_000_000  # Flatland's distance map takes 32 bytes per train and cell
MAX_STEPS = 1_000_000


def is_between(value: object, least: float, most: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and least <= float(value) <= most


def is_whole(value: object, least: float, most: float) -> bool:
    return isinstance(value, Integral) and is_between(value, least, most)
