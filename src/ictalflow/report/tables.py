"""A study's tables as CSV and LaTeX, and their cells as text."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ictalflow.atomic import PathLike, atomic_folder, write_text
from ictalflow.documents import write_index
from ictalflow.storage import write_csv
from ictalflow.studies.results import Table

_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}
    | {"β": r"$\beta$", "γ": r"$\gamma$", "α": r"$\alpha$", "θ": r"$\theta$", "δ": r"$\delta$"}
    | {"μ": r"$\mu$", "≥": r"$\geq$", "≤": r"$\leq$", "−": "$-$", "\n": " "}
)


def marked(data: pd.DataFrame, simulated: bool) -> pd.DataFrame:
    """Return the data with a column that says so, if it is simulated."""
    return data.assign(simulated=True) if simulated else data


def _cell(value: Any, digits: int, whole: bool) -> str:
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if not isinstance(value, float | np.floating):
        return str(value)
    if math.isnan(value):
        return ""
    if whole:
        return f"{value:.0f}"
    return f"{value:.2g}" if 0 < abs(float(value)) < 10.0**-digits else f"{value:.{digits}f}"


def cells(table: Table) -> list[list[str]]:
    """Return the rows as text. A number too small for the table's decimals keeps two digits."""
    columns = []
    for _, column in table.data.items():
        is_float = pd.api.types.is_float_dtype(column)
        whole = bool(is_float and (column.dropna() % 1 == 0).all() and column.max() > 1)
        columns.append([_cell(value, table.digits, whole) for value in column])
    return [list(row) for row in zip(*columns, strict=True)]


def latex(table: Table, simulated: bool) -> str:
    """Return a `table` environment for the booktabs package."""

    def line(texts: Any) -> str:
        return " & ".join(str(text).translate(_LATEX) for text in texts) + r" \\"

    numeric = map(pd.api.types.is_numeric_dtype, table.data.dtypes)
    caption = table.caption + (" Simulated data." if simulated else "")
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{caption.translate(_LATEX)}}}",
        rf"\begin{{tabular}}{{{''.join('r' if right else 'l' for right in numeric)}}}",
        r"\toprule",
        line(table.data.columns),
        r"\midrule",
        *map(line, cells(table)),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def write_tables(index: PathLike, tables: list[Table], *, simulated: bool) -> None:
    """Fill the folder of `index` with each table as CSV and as LaTeX."""
    with atomic_folder(Path(index).parent) as draft:
        for table in tables:
            write_csv(draft / f"{table.name}.csv", marked(table.data, simulated))
            write_text(draft / f"{table.name}.tex", latex(table, simulated))
        write_index(draft / Path(index).name, {})
