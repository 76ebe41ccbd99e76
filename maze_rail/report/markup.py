"""A table as Markdown or LaTeX, in which every name stays text."""

import re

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
    head, *rows = (
        [re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", cell) for cell in row] for row in _rows(table)
    )
    rule = ["---" if column < table.labels else "--:" for column in range(len(head))]
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, rule, *rows))


def latex(table: Table) -> str:
    """It needs the package booktabs."""
    head, *rows = (
        " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in row) + r" \\"
        for row in _rows(table)
    )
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


def _rows(table: Table) -> list[list[str]]:
    rows = [table.cells.columns, *table.cells.itertuples(index=False)]
    return [[" ".join(cell.split()) for cell in row] for row in rows]
