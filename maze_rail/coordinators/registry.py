"""Coordinators from their settings: a `_target_` and the arguments of its constructor."""

import inspect
import traceback
from collections.abc import Mapping
from typing import Any

from flatland.core.env_observation_builder import ObservationBuilder
from flatland.core.policy import Policy
from hydra.errors import InstantiationException
from hydra.utils import instantiate

from maze_rail.config import coordinator_files, read_settings
from maze_rail.coordinators.base import Coordinator
from maze_rail.coordinators.flatland_policy import PolicyCoordinator
from maze_rail.errors import InputError, about, unknown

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
    built = _instantiate(settings)
    if isinstance(built, Policy):
        obs_builder = _instantiate(observation or _WHOLE_ENV)
        if not isinstance(obs_builder, ObservationBuilder):
            raise InputError("obs_builder must be a Flatland ObservationBuilder.")
        return PolicyCoordinator(built, lambda: _instantiate(settings), obs_builder)
    if not isinstance(built, Coordinator):
        raise InputError(
            f"{settings['_target_']} is neither a maze_rail.Coordinator nor a Flatland Policy."
        )
    if observation is not None:
        raise InputError("obs_builder is for Flatland policies only.")
    return built


def _instantiate(settings: object) -> Any:
    if not isinstance(settings, Mapping) or not isinstance(settings.get("_target_"), str):
        raise InputError(f"Expected settings with _target_=module.Class, not {settings}.")
    try:
        constructor = instantiate(dict(settings), _convert_="all", _partial_=True)
    except InstantiationException as error:
        cause = error.__cause__ or error
        cure = "Name a module's top-level class, from this folder, --config-dir or a package."
        raise InputError(f"Cannot load {settings['_target_']}: {cause}\n{cure}") from error
    try:
        return constructor()
    except TypeError as error:  # an argument is unknown, missing or of the wrong type
        _check_names(constructor.func, constructor.keywords)
        frames = traceback.extract_tb(error.__traceback__)[1:]
        where = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
        raise InputError(f"Cannot build it from {constructor.keywords}: {error}{where}") from error


def _check_names(target: Any, arguments: Mapping[str, Any]) -> None:
    parameters = inspect.signature(target).parameters
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        return
    for key in arguments:
        if key not in parameters:
            raise unknown("setting", key, parameters)
