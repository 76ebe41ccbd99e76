"""Telling how work goes, on standard error: standard output is for results."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from rich import progress
from rich.console import Console

Item = TypeVar("Item")


def side_console() -> Console:
    """It takes no text for markup, so it may be given users' paths."""
    return Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def with_progress(items: Iterable[Item], total: int, title: str, log: Console) -> Iterator[Item]:
    bar = progress.Progress(
        title,
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=log,
        disable=log.quiet,
    )
    with bar:
        yield from bar.track(items, total)
