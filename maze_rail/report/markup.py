"""A table as Markdown or LaTeX, in which every name stays text."""

import re
from collections.abc import Callable

from maze_rail.report.summary import Table

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # they would be options of the line break before
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
}


def markdown(table: Table) -> str:
    head, *rows = _rows(table, lambda cell: re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", cell), "**%s**")
    rule = ["---" if column < table.labels else "--:" for column in range(len(head))]
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, rule, *rows))


def latex(table: Table) -> str:
    """It needs the package booktabs."""
    cells = _rows(table, lambda cell: cell.translate(str.maketrans(_LATEX)), r"\textbf{%s}")
    head, *rows = (" & ".join(row) + r" \\" for row in cells)
    columns = ("l" * table.labels).ljust(table.cells.shape[1], "r")
    lines = (
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        head,
        r"\midrule",
        *rows,
        r"\bottomrule",
    )
    return "\n".join([*lines, r"\end{tabular}", ""])


def _rows(table: Table, escaped: Callable[[str], str], bold: str) -> list[list[str]]:
    rows = [table.heads, *table.cells.itertuples(index=False)]
    texts = [[escaped(" ".join(cell.split())) for cell in row] for row in rows]
    for row, column in table.best:
        texts[row + 1][column] = bold % texts[row + 1][column]
    return texts
