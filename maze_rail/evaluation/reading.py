"""`episodes.csv` read back, after a spreadsheet or a person has been at it."""

import math
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from maze_rail.evaluation.results import COLUMNS, EPISODES_FILE, FORMAT_VERSION, inert
from maze_rail.inputs.errors import InputError
from maze_rail.inputs.table import Header, Row, Table, read_table
from maze_rail.inputs.text import key_of
from maze_rail.runs.folders import CONFIG_FILE
from maze_rail.settings.config import read_settings

_REQUIRED = COLUMNS[: COLUMNS.index("seconds")]
_SHARES = "success", "deadlock", "cancelled", "en_route"
_MEASURES = "seconds", "total_delay", "weighted_delay", "ceiling", "stops_served"
_TALK = "rounds", "messages", "consensus_rate", "repair_rate"  # the counters that reports show
_HEADER = Header(_REQUIRED, (*COLUMNS[len(_REQUIRED) :], *_TALK), keeps_others=True)
_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}  # as R, pandas and people write it


def read_episodes(folder: Path, interrupted: bool = False) -> pd.DataFrame:
    """The rows in a run's folder. Columns that hold anything but numbers are kept as notes.

    If the run was `interrupted`, a last line with no line end is left out, however it looks.
    """
    path = folder / EPISODES_FILE
    if not path.is_file():
        raise InputError(f"{folder} holds no {EPISODES_FILE}. Give the output of an evaluation.")
    table = read_table(path, _HEADER, most=2**28)
    played = _coordinators(folder)
    rows = _whole_rows(table, played, interrupted)
    episodes = [*map(_episode, rows)]
    columns: dict[str, Any] = {name: [each[name] for each in episodes] for name in COLUMNS}
    for name in table.columns:
        if name not in COLUMNS:
            columns[_original(name)] = _other_column(name, rows)

    known = zip(columns["scenario"], columns["fingerprint"], strict=True)
    scenarios = [name for name, fingerprint in known if fingerprint]
    columns["scenario"] = _spelled_like(scenarios, columns["scenario"])
    columns["coordinator"] = _spelled_like(played, columns["coordinator"])
    wide = max(columns["seed"], default=0) >= 2**63  # as in the Flatland 3 suite
    columns["seed"] = pd.Series(columns["seed"], dtype="uint64" if wide else "int64")
    return pd.DataFrame(columns)


def _coordinators(folder: Path) -> list[str]:
    path = folder / CONFIG_FILE
    return [*map(str, read_settings(path).get("coordinator") or ())] if path.is_file() else []


def _whole_rows(table: Table, played: list[str], interrupted: bool) -> list[Row]:
    """A full disk may cut off the last row that an evaluation wrote."""
    if not (table.rows and table.ends_open):
        return table.rows
    *rows, last = table.rows
    is_ours = len(last.cells) == 1 or _original(last.cells.get("coordinator", "")) in played
    is_short = table.columns[-1] not in last.cells
    if not ((is_ours or not played) and (is_short or interrupted)):
        return table.rows
    if not interrupted:  # or else that episode is played again
        warnings.warn(
            f"{last.path}, line {last.line} looks cut off, and is left out. Complete the run with "
            "resume=, or end the line with a line break if it is whole.",
            stacklevel=3,
        )
    return rows


def _episode(row: Row) -> dict[str, Any]:
    if _has(row, "format_version") and row.number("format_version") > FORMAT_VERSION:
        raise InputError(f"{row.path} has a later format version: upgrade Maze-Rail to read it.")
    episode: dict[str, Any] = {name: _original(row.text(name)) for name in _REQUIRED[:2]}
    episode["seed"] = row.whole_number("seed")
    if not 0 <= episode["seed"] < 2**64:
        raise row.error("seed", "it must be from 0 to 2^64 - 1. Correct it")
    episode |= {name: row.number(name) for name in _REQUIRED[3:]}
    for name in _SHARES:
        if not 0 <= episode[name] <= 1:
            raise row.error(name, f"{row.cells[name]} is no share. Write it from 0 to 1, like 0.85")
    episode |= {name: _measure(row, name) for name in _MEASURES}
    for name in "engine", "fingerprint":
        episode[name] = key_of(row.cells[name]) if _has(row, name) else ""
    episode["error"] = _original(row.cells["error"]) if _has(row, "error") else ""
    return episode | {"format_version": FORMAT_VERSION}


def _has(row: Row, column: str) -> bool:
    return row.cells.get(column, "").lower() not in _MISSING


def _measure(row: Row, column: str) -> float:
    if row.cells.get(column) in ("inf", "-inf"):  # a counter may be
        return float(row.cells[column])
    return row.number(column) if _has(row, column) else math.nan


def _other_column(name: str, rows: list[Row]) -> list[Any]:
    try:
        return [_measure(row, name) for row in rows]
    except InputError:
        if name in _TALK:
            raise
        return [_original(row.cells.get(name, "")) for row in rows]


def _spelled_like(known: list[str], names: list[str]) -> list[str]:
    """A spreadsheet capitalises what is typed into it."""
    exact, folded = set(known), {name.casefold(): name for name in known}
    return [name if name in exact else folded.get(name.casefold(), name) for name in names]


def _original(cell: str) -> str:
    return cell[1:] if cell == inert(cell[1:]) else cell
