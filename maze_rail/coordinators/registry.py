"""Coordinators from their settings: a `_target_` and the arguments of its constructor."""

from collections.abc import Mapping
from typing import Any

from flatland.core.env_observation_builder import ObservationBuilder

from maze_rail.coordinators.base import Coordinator
from maze_rail.coordinators.flatland_policy import PolicyCoordinator
from maze_rail.inputs.errors import InputError, about, unknown
from maze_rail.settings.config import coordinator_files, read_settings
from maze_rail.settings.targets import built

_WHOLE_ENV = {"_target_": "flatland.envs.observations.FullEnvObservation"}


def make(name: str, /, **settings: Any) -> Coordinator:
    """The coordinator of `conf/coordinator/NAME.yaml`, with some of its settings replaced."""
    files = coordinator_files()
    if name not in files:
        raise unknown("coordinator", name, files)
    return build(name, read_settings(files[name]) | settings)


def build(name: str, settings: Mapping[str, Any]) -> Coordinator:
    """A coordinator from all of its settings. `name` is for messages."""
    with about(f"Coordinator '{name}'"):
        return _build(dict(settings))


def _build(settings: dict[str, Any]) -> Coordinator:
    observation = settings.pop("obs_builder", None)
    made = built(settings)
    if isinstance(made, Coordinator):
        if observation is not None:
            raise InputError("obs_builder is for Flatland policies only.")
        return made
    if not callable(getattr(made, "act_many", None)):
        raise InputError(
            f"{settings['_target_']} is neither a maze_rail.Coordinator nor a Flatland Policy. "
            "Derive it from the first, or give it act_many."
        )
    obs_builder = built(observation or _WHOLE_ENV)
    if not isinstance(obs_builder, ObservationBuilder):
        raise InputError("obs_builder must be a Flatland ObservationBuilder.")
    return PolicyCoordinator(made, lambda: built(settings), obs_builder)
