"""`episodes.csv`: a row for each episode, on disk as soon as the episode ends."""

import csv
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from maze_rail.inputs.errors import InputError
from maze_rail.scenarios import Recipe

FORMAT_VERSION = 1
EPISODES_FILE = "episodes.csv"
COLUMNS = (
    *("coordinator", "scenario", "seed"),
    *("success", "deadlock", "cancelled", "en_route", "delay", "reward", "seconds"),
    *("total_delay", "weighted_delay", "ceiling", "stops_served"),
    *("engine", "fingerprint", "error", "format_version"),
)
Row = dict[str, Any]


def new_row(
    coordinator: str, recipe: Recipe, scores: Mapping[str, Any], counters: Mapping[str, float]
) -> Row:
    row = {"coordinator": coordinator, "scenario": recipe.name, "seed": recipe.seed, **scores}
    row["format_version"] = FORMAT_VERSION
    for name, value in counters.items():
        if name in COLUMNS:
            raise InputError(f"The counter '{name}' has the name of a standard column. Rename it.")
        try:
            row[str(name)] = float(value)
        except (TypeError, ValueError):
            raise InputError(f"The counter '{name}' must be a number, not {value!r}.") from None
    return row


def columns(rows: Iterable[Row]) -> list[str]:
    """The standard columns, then every coordinator's counters by name."""
    return [*COLUMNS, *sorted({name for row in rows for name in row}.difference(COLUMNS))]


class EpisodeFile:
    def __init__(self, folder: Path) -> None:
        self.path = folder / EPISODES_FILE
        self._log = folder / "failures.log"
        self._log.unlink(missing_ok=True)  # those episodes are about to be played again
        self._rows: list[Row] = []
        self._columns: list[str] = []

    def add(self, row: Row) -> None:
        self._rows.append(row)
        if row.keys() <= set(self._columns):
            self._write(self.path, "a", [self._cells(row)])
        else:  # the first row, or a new counter
            self.replace(self._rows)

    def replace(self, rows: Sequence[Row]) -> None:
        """Write the whole file. An interruption leaves the old one."""
        self._rows, self._columns = list(rows), columns(rows)
        draft = self.path.with_suffix(".partial")
        self._write(draft, "w", [self._columns, *map(self._cells, rows)])
        draft.replace(self.path)

    def note_failure(self, trace: str) -> None:
        with suppress(OSError), self._log.open("a", encoding="utf-8", errors="replace") as log:
            log.write(f"{trace}\n")  # the row has the cause, and reports a full disk

    def _cells(self, row: Row) -> list[Any]:
        return [None if pd.isna(cell) else cell for cell in map(row.get, self._columns)]

    @staticmethod
    def _write(path: Path, mode: str, lines: Iterable[Sequence[Any]]) -> None:
        try:
            with path.open(mode, encoding="utf-8", errors="backslashreplace", newline="") as file:
                csv.writer(file).writerows([inert(cell) for cell in line] for line in lines)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            cure = f"Make room, and go on with resume={path.parent}"
            raise InputError(f"Cannot write {path}: {error.strerror}. {cure}.") from error


def inert(cell: Any) -> Any:
    """An apostrophe stops a spreadsheet from running text as a formula."""
    formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if formula else cell
