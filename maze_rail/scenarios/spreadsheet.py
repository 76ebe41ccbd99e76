"""Read a CSV table however a spreadsheet saved it."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from maze_rail.errors import InputError
from maze_rail.text import read_text

_DELIMITERS = ",;\t|"
_LINES_ABOVE_HEADER = 50
_TRUTHS = {
    **dict.fromkeys(("true", "1", "yes", "wahr", "vrai", "vero", "verdadero"), True),
    **dict.fromkeys(("false", "0", "no", "falsch", "faux", "falso"), False),
}


@dataclass(frozen=True)
class Row:
    """The trimmed cells of one line, by column name in lower case."""

    path: Path
    line: int
    cells: dict[str, str]

    def error(self, column: str, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}, column {column}: {problem}.")

    def text(self, column: str) -> str:
        text = self.cells.get(column)
        if not text:
            raise self.error(column, "the cell is empty. Fill it in")
        if "\N{REPLACEMENT CHARACTER}" in text:
            raise self.error(column, "the text is not Unicode. Save the file as CSV UTF-8")
        if any(unicodedata.category(character) == "Cc" for character in text):
            raise self.error(column, f"{text[:60]!r} holds a control character. Type it again")
        return text

    def whole_number(self, column: str) -> int:
        text = self.text(column)
        if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
            raise self.error(column, f"{text!r} can be read in two ways. Write it in digits only")
        if re.fullmatch(r"[\d.,]+e\+?\d+", text.lower()):
            raise self.error(column, f"{text!r} may have been rounded. Write out all its digits")
        digits = re.sub(r"(?<=\d)[\s'](?=\d{3}\b)", "", text)
        if not (number := re.fullmatch(r"([+-]?\d{1,30})([.,]0*)?", digits)):
            raise self.error(column, f"{text!r} is not a whole number. Write it in digits only")
        return int(number[1])

    def number(self, column: str) -> float:
        text = self.text(column)
        try:
            return float(text.replace(",", "."))
        except ValueError:
            raise self.error(column, f"{text!r} is not a number. Write it like 0.5") from None

    def truth(self, column: str) -> bool:
        text = self.text(column)
        if text.lower() not in _TRUTHS:
            raise self.error(column, f"{text!r} is not a truth value. Write True or False")
        return _TRUTHS[text.lower()]


def read_rows(path: Path, required: Collection[str], aliases: Mapping[str, str] = {}) -> list[Row]:
    """The rows under the header, which is the line that names most of the required columns."""
    lines = io.StringIO(read_text(path, "CSV"), newline=None).readlines()
    start, delimiter, columns = _find_header(path, lines, required, aliases)
    rows = []
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
    line = start + 1
    try:
        for cells in reader:
            cells = [cell.replace("\0", "").strip() for cell in cells]
            if any(cells[len(columns) :]):
                raise InputError(
                    f"{path}, line {line}: there are more cells than columns. "
                    f"Put quotes around any cell that holds {delimiter!r}."
                )
            if any(cells):
                rows.append(Row(path, line, dict(zip(columns, cells, strict=False))))
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}. Look for an unclosed quote.") from error
    return rows


def _find_header(
    path: Path, lines: list[str], required: Collection[str], aliases: Mapping[str, str]
) -> tuple[int, str, list[str]]:
    """The header's line number, the delimiter and the column names."""
    candidates = [
        (number, delimiter, [_column_name(cell) for cell in line.split(delimiter)])
        for number, line in enumerate(lines[: _LINES_ABOVE_HEADER + 1] or [""], start=1)
        for delimiter in _DELIMITERS
    ]
    number, delimiter, columns = max(candidates, key=lambda found: len({*found[2]} & {*required}))
    columns = [
        name if aliases.get(name) in columns else aliases.get(name, name) for name in columns
    ]
    missing = [column for column in required if column not in columns]
    if len(missing) == len(required):
        raise InputError(
            f"{path}: no header found. Save it as CSV UTF-8 with the columns {', '.join(required)}."
        )
    if missing:
        raise InputError(f"{path}, line {number}: the header lacks {', '.join(missing)}. Add that.")
    for column in columns:
        if column and columns.count(column) > 1:
            raise InputError(
                f"{path}, line {number}, column {column}: it is there twice. Keep one."
            )
    return number, delimiter, columns


def _column_name(cell: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", cell.lower()))
