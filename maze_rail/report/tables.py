"""A study's tables, on the terminal and on disk."""

from pathlib import Path

import pandas as pd
from rich.console import Console
from rich.table import Table
from rich.text import Text

from maze_rail.evaluation.results import inert


def publish_table(frame: pd.DataFrame, title: str, folder: Path, name: str) -> None:
    """Print a table, and write it to NAME.csv in full precision."""
    save_table(frame, folder, name)
    table = Table(title=Text(title, "bold"), title_justify="left", box=None, pad_edge=False)
    for column in frame:
        numeric = pd.api.types.is_numeric_dtype(frame[column])
        table.add_column(Text(str(column)), justify="right" if numeric else "left", overflow="fold")
    for row in frame.itertuples(index=False):
        table.add_row(*(Text(_shown(cell)) for cell in row))
    console = Console()  # widened, or it would break numbers in two
    console.width = max(
        console.width, console.measure(table, options=console.options.update_width(500)).maximum
    )
    console.print("", table)


def save_table(frame: pd.DataFrame, folder: Path, name: str) -> None:
    frame.map(inert).to_csv(folder / f"{name}.csv", index=False)


def _shown(cell: object) -> str:
    if not isinstance(cell, float):
        return str(cell)
    if pd.isna(cell):
        return "-"
    return f"{cell:,.0f}" if abs(cell) >= 1000 else f"{cell:.3g}"
