"""The one error that is the user's to fix, and checks that raise it."""

import math
from collections.abc import Iterator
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
