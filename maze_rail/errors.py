"""The one error that is the user's to fix, and checks that raise it."""

from numbers import Integral


class InputError(ValueError):
    """Bad input. The message names the cause and the cure; the command line prints it alone."""


def whole_number(name: str, value: object, least: int, most: int = 10**8) -> int:
    """A setting that counts something, checked before it reaches a kernel."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")
    return int(value)
