"""The one error that is the user's to fix, and checks that raise it."""

import difflib
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral, Real


class InputError(ValueError):
    """Bad input. The message names the cause and the cure; the command line prints it alone."""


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
    close = difflib.get_close_matches(str(given), names, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    return InputError(f"Unknown {kind} '{given}'.{hint} Choose from: {', '.join(names)}.")


def flag(name: str, value: object) -> bool:
    """A setting that is on or off. As text, "no" would count as true."""
    if isinstance(value, str) or value not in (True, False):
        raise InputError(f"{name} must be true or false, not {value!r}.")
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
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")
    return int(value)


def number(name: str, value: object, least: float, most: float = math.inf) -> float:
    """A setting that measures something."""
    real = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (math.isfinite(real) and least <= real <= most):
        span = f"of {least} or more" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} must be a number {span}, not {value!r}.")
    return real
