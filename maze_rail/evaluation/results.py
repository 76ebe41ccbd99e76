"""`episodes.csv`: a row for each episode, on disk as soon as the episode ends."""

import csv
import io
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from maze_rail.errors import InputError
from maze_rail.scenarios import Recipe
from maze_rail.text import read_text

FORMAT_VERSION = 1
EPISODES_FILE = "episodes.csv"
_TEXTS = ["coordinator", "scenario", "engine", "fingerprint", "error"]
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


def read_episodes(folder: Path, interrupted: bool = False) -> pd.DataFrame:
    """The rows that a run has saved. If it was `interrupted`, its last line may be cut off."""
    path = folder / EPISODES_FILE
    if not path.is_file():
        raise InputError(f"{folder} holds no {EPISODES_FILE}. Give the output of an evaluation.")
    text = read_text(path, "CSV", most=2**30)
    text = text[: text.rfind("\n") + 1] if interrupted else text
    damaged = f"{path} is not as an evaluation wrote it ({{}}). Restore it, or evaluate again."
    try:
        names = dict.fromkeys(_TEXTS, _original)
        episodes = pd.read_csv(io.StringIO(text), converters=names, float_precision="round_trip")
        if "\N{REPLACEMENT CHARACTER}" in text:
            raise ValueError("it is no longer UTF-8")
        if "stops_served" not in episodes:  # older results lack it
            episodes["stops_served"] = np.nan
        if missing := [column for column in COLUMNS if column not in episodes]:
            raise ValueError(f"it has no column {missing[0]}")
        for column in episodes.columns.difference(_TEXTS):
            episodes[column] = pd.to_numeric(episodes[column])
    except ValueError as error:
        raise InputError(damaged.format(str(error).strip())) from error
    if (episodes["format_version"] > FORMAT_VERSION).any():
        raise InputError(f"{path} has a later format version: upgrade Maze-Rail to read it.")
    # A row that lacks its last standard cell was cut off while it was written.
    episodes = episodes.dropna(subset="format_version")
    if not np.isfinite(episodes[["seed", *COLUMNS[3:9]]].astype(float)).all(axis=None):
        raise InputError(damaged.format("a seed or a score is missing"))
    wide = episodes["seed"].max() >= 2**63  # as in the Flatland 3 suite
    return episodes.astype({"seed": "uint64" if wide else "int64", "format_version": "int64"})


def _original(cell: str) -> str:
    return cell[1:] if cell == inert(cell[1:]) else cell


def inert(cell: Any) -> Any:
    """An apostrophe stops a spreadsheet from running text as a formula."""
    formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if formula else cell
