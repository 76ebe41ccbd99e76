"""Action spaces whose samples are legal."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space, iterate

from maze_rail.env.episode import CHOICES


class LegalChoices(spaces.Discrete):
    """Three choices, of which `sample` draws only those that are legal now."""

    def __init__(self) -> None:
        super().__init__(CHOICES)
        self.legal = np.array([1, 1, 0], np.int8)

    def sample(self, mask: Any = None, probability: Any = None) -> Any:
        return super().sample(
            self.legal if mask is None and probability is None else mask, probability
        )


class LegalBatch(spaces.MultiDiscrete):
    """The same with a row for each episode."""

    def __init__(self, rows: int) -> None:
        super().__init__([CHOICES] * rows)
        self.legal = np.ones((rows, CHOICES), np.int8)

    def sample(self, mask: Any = None, probability: Any = None) -> Any:
        if mask is None and probability is None:
            return (self.legal * (1 - self.np_random.random(self.legal.shape))).argmax(1)
        return super().sample(mask, probability)


class BlindDraw(int):
    """An action that was sampled with no sight of the mask. If masked, it is drawn again."""


class _BlindDraws(np.ndarray):
    pass


class _BlindBatch(spaces.MultiDiscrete):
    """The space of Gymnasium's own vector environments, whose masks may be in other processes."""

    def sample(self, mask: Any = None, probability: Any = None) -> Any:
        return super().sample(mask, probability).view(_BlindDraws)


@batch_space.register(LegalChoices)
def _batch(space: LegalChoices, n: int = 1) -> _BlindBatch:
    return _BlindBatch([CHOICES] * n)


@iterate.register(_BlindBatch)
def _iterate(space: _BlindBatch, actions: Any) -> Iterator[Any]:  # type: ignore[misc]
    return map(BlindDraw, actions) if isinstance(actions, _BlindDraws) else iter(actions)
