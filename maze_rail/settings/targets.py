"""Users' own classes and functions, by the dotted names that Hydra calls `_target_`."""

import inspect
import sys
import traceback
from collections.abc import Iterator, Mapping
from pkgutil import resolve_name
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import instantiate

from maze_rail.inputs.errors import InputError, unknown

MAIN = "__main__."  # begins the name of what a notebook or the running script defines


def name_of(thing: Any) -> str:
    """The name by which a worker, or a later run, finds a class or function again."""
    name = f"{thing.__module__}.{thing.__qualname__}"
    if "<" in name or thing.__module__ not in sys.modules:
        raise InputError(f"{name} cannot be found by its name. Define it at the top of a module.")
    return name


def dotted_names(things: Any) -> list[str]:
    """The same for one or several, of which some may be names already."""
    several = things if isinstance(things, list | tuple | set) else [things]
    return [each if isinstance(each, str) else name_of(each) for each in several]


def located(name: str) -> Any:
    try:
        return resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise _cannot_load(name, error) from error


def targets_in(settings: object) -> Iterator[str]:
    """Every name that building these settings would import."""
    if isinstance(settings, Mapping):
        if "_target_" in settings:
            yield str(settings["_target_"])
        settings = list(settings.values())
    for part in settings if isinstance(settings, list | tuple) else ():
        yield from targets_in(part)


def constructor_of(settings: object) -> Any:
    """The `_target_` of some settings, with the other keys as its keywords."""
    if not isinstance(settings, Mapping) or not isinstance(settings.get("_target_"), str):
        raise InputError(f"Expected settings with _target_=module.Class, not {settings}.")
    try:
        return instantiate(dict(settings), _convert_="all", _partial_=True)
    except InstantiationException as error:
        raise _cannot_load(settings["_target_"], error.__cause__ or error) from error


def built(settings: object, *arguments: Any) -> Any:
    """An object of the class that some settings name."""
    constructor = constructor_of(settings)
    try:
        return constructor(*arguments)
    except TypeError as error:  # an argument is unknown, missing or of the wrong type
        _check_names(constructor.func, constructor.keywords)
        frames = traceback.extract_tb(error.__traceback__)[1:]
        where = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
        raise InputError(f"Cannot build it from {constructor.keywords}: {error}{where}") from error


def function_of(settings: object) -> Any:
    """Something to call: an object of the class that some settings name, or else the function."""
    constructor = constructor_of(settings)
    function = built(settings) if isinstance(constructor.func, type) else constructor
    if not callable(function):
        raise InputError(f"{type(function).__name__} cannot be called. Give it a __call__ method.")
    return function


def _cannot_load(name: str, cause: BaseException) -> InputError:
    cure = (
        "Name a module's top-level class or function, from this folder, --config-dir or a package"
    )
    if name.startswith(MAIN):
        cure = (
            "Only the notebook or script that defines it can see it. Run its definition again, "
            "with workers=1. Or move it to a module, and name that one"
        )
    return InputError(f"Cannot load {name}: {cause}\n{cure}.")


def _check_names(target: Any, arguments: Mapping[str, Any]) -> None:
    parameters = inspect.signature(target).parameters
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        return
    for key in arguments:
        if key not in parameters:
            raise unknown("setting", key, parameters)
