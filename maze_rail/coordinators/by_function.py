"""A policy that was trained in the Gymnasium environment, as a coordinator."""

from collections.abc import Callable
from typing import Any

import cloudpickle
import numpy as np

from maze_rail.coordinators.base import Decision
from maze_rail.coordinators.controlled import Controlled
from maze_rail.env.episode import CHOICES
from maze_rail.env.naming import KINDS, kind_of, names_of
from maze_rail.env.observations import new_observations, observe
from maze_rail.env.setting import Setting
from maze_rail.inputs.errors import InputError
from maze_rail.jit import Array
from maze_rail.rail import Scenario, State
from maze_rail.settings.targets import located

TARGET = "maze_rail.as_coordinator"

Choose = Callable[[Any], Any]


def as_coordinator(
    choose: Choose | str | None = None, name: str = "mine", **environment_settings: Any
) -> "ByFunction":
    """A coordinator for `evaluate`, `replay` and `FlatlandPolicy`.

    `choose` maps an observation of the Gymnasium environment to an action. Give the settings of
    the environment that it was trained in, and it is asked the same decisions in the same form.

        first = as_coordinator(lambda seen: seen["action_mask"].argmax(), name="first")
        evaluate([first, "maze"], levels=[4], seeds=10)
    """
    if choose is None:
        raise InputError(
            "Its function was given in Python, and no run stores that. Pass the result of "
            "as_coordinator again, or name the function as choose=module.function."
        )
    function = located(choose) if isinstance(choose, str) else choose
    if not callable(function):
        raise InputError(f"choose must map an observation to an action, and {choose!r} does not.")
    if not (isinstance(name, str) and name):
        raise InputError(f"name must be some text, not {name!r}.")
    return ByFunction(function, name, environment_settings)


class ByFunction(Controlled):
    def __init__(self, function: Choose, name: str, environment: dict[str, Any]) -> None:
        self.function, self.name, self.environment = function, name, environment
        self.setting = Setting(**environment)
        super().__init__(self.setting.rules)

    def reset(self, scenario: Scenario) -> None:
        super().reset(scenario)
        trained_on = self.setting.supply.trains * self.setting.names_maps
        self.seen = new_observations(1, max(len(scenario.trains), trained_on))
        self.tally = dict.fromkeys([*KINDS[:-1], "replaced"], 0)

    def act(self, state: State) -> Array:
        self.last_decisions: list[Decision] = []
        return super().act(state)

    def choose(self, train: int) -> int:
        observe(self.episode, train, self.seen, 0)
        (observation,), mask = self.setting.view.each(self.seen), self.episode.masks[train]
        choice, replaced = self.setting.choice(self.function(observation), mask, f"train {train}")
        self.tally[kind_of(self.episode, train, choice)] += 1
        self.tally["replaced"] += replaced
        names, certain = names_of(self.episode, train), np.eye(CHOICES)[choice].tolist()
        self.last_decisions.append(Decision(train, names, mask.tolist(), certain, choice))
        return choice

    def counters(self) -> dict[str, float]:
        return dict(self.tally)

    def __getstate__(self) -> dict[str, Any]:
        """The function is often a lambda, which the standard pickle cannot send to a worker."""
        return vars(self) | {"function": cloudpickle.dumps(self.function)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, function=cloudpickle.loads(state["function"]))
