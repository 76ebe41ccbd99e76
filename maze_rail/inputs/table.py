"""Read a CSV table however a spreadsheet saved it. No row is passed over in silence."""

import csv
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from maze_rail.inputs import numbers
from maze_rail.inputs.errors import InputError
from maze_rail.inputs.text import MAX_TEXT_BYTES, UNREADABLE, key_of, read_text, tidy

_DELIMITERS = ",;\t|"
_LINES_ABOVE_HEADER = 50
_TRUTHS = {
    **dict.fromkeys(("true", "1", "yes", "wahr", "vrai", "vero", "verdadero"), True),
    **dict.fromkeys(("false", "0", "no", "falsch", "faux", "falso"), False),
}


@dataclass(frozen=True)
class Row:
    """The trimmed cells of one line, by column. A short line lacks the last ones."""

    path: Path
    line: int
    cells: dict[str, str]
    marks: str  # the decimal marks of its table

    def error(self, column: str, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}, column {column}: {problem}.")

    def text(self, column: str) -> str:
        text = self.cells.get(column)
        if not text:
            raise self.error(column, "the cell is empty. Fill it in, or delete the row")
        if UNREADABLE in text:
            raise self.error(column, "the text is not Unicode. Save the file as CSV UTF-8")
        return text

    def name(self, column: str) -> str:
        text = self.text(column)
        if any(unicodedata.category(character) == "Cc" for character in text):
            raise self.error(column, f"{text[:60]!r} holds a control character. Type it again")
        return text

    def whole_number(self, column: str) -> int:
        text = self.text(column)
        try:
            return numbers.whole_number(text)
        except ValueError as error:
            raise self.error(column, f"{text[:60]!r} {error}") from None

    def number(self, column: str) -> float:
        text = self.text(column)
        try:
            return numbers.number(text, self.marks)
        except ValueError as error:
            raise self.error(column, f"{text[:60]!r} {error}") from None

    def truth(self, column: str) -> bool:
        text = self.text(column)
        if key_of(text) not in _TRUTHS or text[0] == "-":
            raise self.error(column, f"{text[:60]!r} is not a truth value. Write True or False")
        return _TRUTHS[key_of(text)]


class Table(NamedTuple):
    columns: list[str]
    rows: list[Row]
    ends_open: bool  # its last line has no line end, and so may have been cut off


@dataclass(frozen=True)
class Header:
    """What to look for. Columns are known by `key_of`, so in any letter case."""

    required: Collection[str]
    optional: Collection[str] = ()
    aliases: Mapping[str, str] | None = None
    keeps_others: bool = False  # their spelling is kept, unless all the header was respelled

    def columns(self, cells: list[str]) -> list[str]:
        keys, aliases = [*map(key_of, cells)], self.aliases or {}
        known = {*self.required, *self.optional}
        as_written = self.keeps_others and set(self.required) <= set(cells)
        names: list[str] = []
        for place, (cell, key) in enumerate(zip(cells, keys, strict=True), start=1):
            name = key if aliases.get(key) in keys else aliases.get(key, key)
            if as_written and (name not in known or name in cells):
                name = cell
            names.append(
                f"{name} {place}" if name and name not in known and name in names else name
            )
        return names


def read_table(path: Path, header: Header, most: int = MAX_TEXT_BYTES) -> Table:
    """The rows under the header, which is the line that names most of the required columns."""
    lines = [f"{line}\n" for line in read_text(path, "CSV", most).split("\n")]
    start, delimiter = _find_header(path, lines, header)
    (_, written), *records = _records(path, lines, start, delimiter)
    columns = header.columns(written)
    _check_header(f"{path}, line {start + 1}", columns, header)
    records = [(line, cells) for line, cells in records if cells != written]  # of joined files
    for line, cells in records:
        if any(cells[len(columns) :]):
            raise InputError(
                f"{path}, line {line}: there are more cells than columns. "
                f"Name each column, and put quotes around any cell that holds {delimiter!r}."
            )
    for place, name in enumerate(columns):
        if not name and any(any(cells[place : place + 1]) for _, cells in records):
            columns[place] = f"column {place + 1}"
    found = {numbers.decimal_mark(cell) for _, cells in records for cell in cells}
    marks = "".join(mark for mark in ".," if mark in found) or ".,"
    rows = [Row(path, line, dict(zip(columns, cells)), marks) for line, cells in records]  # noqa: B905
    return Table([name for name in columns if name], rows, bool(lines[-1].strip()))


def _find_header(path: Path, lines: list[str], header: Header) -> tuple[int, str]:
    """The header's place among the lines, and the delimiter."""
    required = set(header.required)
    matches = {
        (place, delimiter): len(required & set(map(key_of, line[: 2**16].split(delimiter))))
        for place, line in enumerate(lines[: _LINES_ABOVE_HEADER + 1])
        for delimiter in _DELIMITERS
    }
    start, delimiter = max(matches, key=matches.__getitem__)
    if not matches[start, delimiter]:
        cure = f"Save it as CSV UTF-8 with the columns {', '.join(header.required)}"
        raise InputError(f"{path}: no header found. {cure}.")
    for number, line in enumerate(lines[:start], start=1):
        if sum(any(map(str.isdigit, cell)) for cell in line.split(delimiter)) > len(required) / 2:
            raise InputError(
                f"{path}, line {number}: this row is above the header. Move the header to the top."
            )
    return start, delimiter


def _records(
    path: Path, lines: list[str], start: int, delimiter: str
) -> Iterator[tuple[int, list[str]]]:
    """The number and cells of each line that has any."""
    text = (line.replace("\0", "") for line in lines[start:])
    reader, line = csv.reader(text, delimiter=delimiter, skipinitialspace=True), start + 1
    full = lines[start].count(delimiter) / 2
    usual = csv.field_size_limit(2**31 - 1)
    try:
        for cells in reader:
            # An unclosed quote makes one cell of the rows that follow it.
            if any(rest.count(delimiter) > full for cell in cells for rest in cell.split("\n")[1:]):
                raise InputError(f"{path}, line {line}: a quote is never closed. Close it.")
            if any(cells := [*map(tidy, cells)]):
                yield line, cells
            line = start + reader.line_num + 1
    finally:
        csv.field_size_limit(usual)


def _check_header(place: str, columns: list[str], header: Header) -> None:
    if missing := [column for column in header.required if column not in columns]:
        raise InputError(f"{place}: the header lacks {', '.join(missing)}. Add that.")
    for column in (*header.required, *header.optional):
        if columns.count(column) > 1:
            raise InputError(f"{place}, column {column}: it is there twice. Keep one.")
