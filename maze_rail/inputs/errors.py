"""The one error that is the user's to fix, and checks that raise it."""

import difflib
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral, Real


class InputError(ValueError):
    """Bad input. The message names the cause and the cure; the command line prints it alone."""


class NotModelled(InputError):
    """A scenario that Flatland plays, and the twin does not."""


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Begin the message of any `InputError` with what it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from error


def unknown(kind: str, given: object, choices: Iterable[object]) -> InputError:
    """The error for a name that is not among the choices."""
    names = [str(choice) for choice in choices]
    folded = {name.casefold(): name for name in names}
    close = difflib.get_close_matches(str(given).casefold(), folded, n=1)
    hint = f" Did you mean '{folded[close[0]]}'?" if close else ""
    return InputError(f"Unknown {kind} '{given}'.{hint} Choose from: {', '.join(names)}.")


def flag(name: str, value: object) -> bool:
    """A setting that is on or off. As text, "no" would count as true."""
    if isinstance(value, str) or value not in (True, False):
        raise InputError(f"{name} must be true or false, with no quotes, not {value!r}.")
    return bool(value)


def flat_list(key: str, items: Sequence[object], kind: type) -> None:
    for item in items:
        if not isinstance(item, kind):  # OmegaConf lets a nested list or dict through
            raise InputError(f"{key} must be a flat list, not {items}.")
        if items.count(item) > 1:
            raise InputError(f"{key} lists {item} twice.")


def whole_number(name: str, value: object, least: int, most: int = 10**8) -> int:
    """A setting that counts something, checked before it reaches a kernel."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, {_not(value)}")
    return int(value)


def number(name: str, value: object, least: float, most: float = math.inf) -> float:
    """A setting that measures something."""
    real = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (math.isfinite(real) and least <= real <= most):
        span = f"of {least} or more" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} must be a number {span}, {_not(value)}")
    return real


def spelling_hint(value: object) -> str:
    """For text that was meant as a number."""
    if not (isinstance(value, str) and re.fullmatch(r"[+-]?[\d.,' ]*\d([eE][+-]?\d+)?", value)):
        return ""
    return " Write a number like 1500 or 0.5, with no quotes or comma."


def _not(value: object) -> str:
    return f"not {value!r}.{spelling_hint(value)}"
