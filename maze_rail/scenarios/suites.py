"""The `metadata.csv` of the Flatland challenges: one generated environment per row."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from maze_rail.inputs.errors import InputError
from maze_rail.inputs.table import Header, Row, read_table
from maze_rail.scenarios.generated import SPEEDS, Generated, SettingError
from maze_rail.scenarios.recipe import Recipe


def _speeds(row: Row, column: str) -> str | dict[float, float]:
    """A profile's name, or `{1.0: 0.5, 0.5: 0.5}` with decimal points or decimal commas."""
    text = row.text(column)
    if text.lower() in SPEEDS:
        return text.lower()
    separator = r"[;,]" if "." in text else r";|,\s"
    pairs = [pair.split(":") for pair in re.split(separator, text.strip("{}, ").replace('"', ""))]
    try:
        return {float(a.replace(",", ".")): float(b.replace(",", ".")) for a, b in pairs}
    except ValueError:
        raise row.error(
            column,
            f"cannot read {text[:60]!r}. Write speeds and shares like {{1.0: 0.5, 0.5: 0.5}}",
        ) from None


# setting of Generated: its column, and how a cell is read
_COLUMNS: dict[str, tuple[str, Callable[[Row, str], Any]]] = {
    "trains": ("n_agents", Row.whole_number),
    "width": ("x_dim", Row.whole_number),
    "height": ("y_dim", Row.whole_number),
    "cities": ("n_cities", Row.whole_number),
    "rail_pairs_in_city": ("max_rail_pairs_in_city", Row.whole_number),
    "seed": ("seed", Row.whole_number),
    "grid_mode": ("grid_mode", Row.truth),
    "rails_between_cities": ("max_rails_between_cities", Row.whole_number),
    "malfunction_min_duration": ("malfunction_duration_min", Row.whole_number),
    "malfunction_max_duration": ("malfunction_duration_max", Row.whole_number),
    "malfunction_interval": ("malfunction_interval", Row.whole_number),
    "speeds": ("speed_ratios", _speeds),
    "line_length": ("line_length", Row.whole_number),
    "p_level_free": ("p_level_free", Row.number),
}
_OPTIONAL = ("line_length", "p_level_free")
_REQUIRED = ["test_id", "env_id", *(name for name, _ in _COLUMNS.values() if name not in _OPTIONAL)]
_HEADER = Header(_REQUIRED, _OPTIONAL, {"random_seed": "seed"})


def suite(
    path: str | os.PathLike[str], first_only: bool = False, legacy_maps: bool = False
) -> list[Recipe]:
    """A recipe for each row, named like "Test_00/Level_0", or for the first row of each test.

    `legacy_maps` rebuilds the maps that Flatland published before its generator changed.
    """
    rows = read_table(Path(path).expanduser(), _HEADER).rows
    if not rows:
        raise InputError(f"{path}: there is nothing under the header. Add a row per environment.")
    recipes: list[Recipe] = []
    tests: set[str] = set()
    line_of: dict[str, int] = {}
    for row in rows:
        recipe, test = _recipe(row, legacy_maps), row.text("test_id").lower()
        if (earlier := line_of.setdefault(recipe.name.lower(), row.line)) != row.line:
            raise row.error("env_id", f"{recipe.name} is also on line {earlier}. Rename one")
        if not (first_only and test in tests):
            recipes.append(recipe)
        tests.add(test)
    return recipes


def _recipe(row: Row, legacy: bool) -> Generated:
    name = f"{row.name('test_id')}/{row.name('env_id')}"
    settings = {
        setting: read(row, column)
        for setting, (column, read) in _COLUMNS.items()
        if column not in _OPTIONAL or row.cells.get(column)
    }
    try:
        return Generated(name, **settings, legacy=legacy)
    except SettingError as error:
        raise row.error(_COLUMNS[error.setting][0], f"it {error.problem}") from error
