"""The coordinators that a Python program gives, as the settings that a run stores."""

from collections.abc import Mapping, Sequence
from typing import Any

from maze_rail.coordinators import Coordinator
from maze_rail.coordinators.by_function import TARGET, ByFunction
from maze_rail.inputs.errors import InputError
from maze_rail.settings.config import coordinator_files

Contender = str | type | ByFunction
Given = dict[str, Coordinator]  # those that their settings cannot build


def named(
    coordinators: Sequence[Contender] | Contender, settings: Mapping[str, Any]
) -> tuple[list[str], dict[str, Any], Given]:
    """Their names, and the settings with a `_target_` for each that is not given by name."""
    names, own, given = [], dict(settings), Given()
    for each in (
        [coordinators] if isinstance(coordinators, Contender | Coordinator) else coordinators
    ):
        if isinstance(each, ByFunction):
            name = each.name
            if name in coordinator_files():
                raise InputError(f"'{name}' is one of ours. Give as_coordinator another name.")
            own[name], given[name] = {"_target_": TARGET, **each.environment}, each
        elif isinstance(each, type):
            name = each.__name__
            own[name] = {"_target_": f"{each.__module__}.{each.__qualname__}", **own.get(name, {})}
        elif isinstance(each, str):
            name = each
        else:
            raise InputError(
                f"Give a name or a class, not {each!r}: each episode builds its own. "
                "Settings go in coordinator={NAME: {...}}, and a function in as_coordinator."
            )
        names.append(name)
    return names, own, given
