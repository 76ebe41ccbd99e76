"""Scenarios for the twin, from recipes that Flatland builds once."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence

from maze_rail.rail import Scenario, read_scenario
from maze_rail.rail.twin import require_modelled
from maze_rail.scenarios.delays import Delayed
from maze_rail.scenarios.recipe import Recipe, forget_past_maps
from maze_rail.scenarios.rewards import reward_class, rewards_type
from maze_rail.scenarios.saved import Saved

Map = Callable[[Callable[[Recipe], Scenario], Iterable[Recipe]], Iterator[Scenario]]


class Reader:
    """Builds a recipe under one reward class. It pickles, for workers."""

    def __init__(self, rewards: str) -> None:
        require_modelled(rewards_type(rewards), "change only the factors of DefaultRewards")
        self.rewards = rewards

    def __call__(self, recipe: Recipe) -> Scenario:
        forget_past_maps()
        return read_scenario(recipe.build(rewards=reward_class(self.rewards)))


class Pool:
    """Keeps what it has built. All draws of delays on one map share it."""

    def __init__(self, rewards: str) -> None:
        self.read, self._built = Reader(rewards), dict[Recipe, Scenario]()

    def scenarios(self, recipes: Sequence[Recipe], spread: Map = map) -> list[Scenario]:
        """`spread` may be the `map` of some workers."""
        originals = [each.original if isinstance(each, Delayed) else each for each in recipes]
        missing = [each for each in dict.fromkeys(originals) if each not in self._built]
        for each in missing:
            if isinstance(each, Saved) and each.step:
                saved = f"{each.name} was saved at step {each.step}"
                warnings.warn(f"{saved}. Episodes for learning start at its step 0.", stacklevel=2)
        self._built.update(zip(missing, spread(self.read, missing), strict=True))
        return [
            each.applied(self._built[original]) if isinstance(each, Delayed) else self._built[each]
            for each, original in zip(recipes, originals, strict=True)
        ]
