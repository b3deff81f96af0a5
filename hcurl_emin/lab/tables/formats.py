"""Tables as text, and as files for other programs."""

import json
import re
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from hcurl_emin.validation import choose

_LATEX = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "\n": " ",
}


def cell_text(value: Any) -> str:
    """Write a value for a table's cell: a number is rounded, and a missing value is empty.

    Examples
    --------
    >>> [cell_text(value) for value in (144423, 0.012345, None)]
    ['144,423', '0.0123', '']
    """
    if isinstance(value, bool | str | list):
        return str(value)
    if pd.isna(value):
        return ""
    if not pd.api.types.is_number(value):
        return str(value)
    whole = float(value).is_integer() and abs(value) < 1e7
    return f"{int(value):,}" if whole else f"{value:.4g}" if abs(value) >= 1 else f"{value:.3g}"


def to_markdown(table: pd.DataFrame) -> str:
    """Write a table as Markdown.

    Parameters
    ----------
    table : pandas.DataFrame
        Its index becomes the first column if it has a name, as that of `compare` does.

    Returns
    -------
    str
        The table, in which all text is escaped.
    """
    table = _with_named_index(table)

    def escaped(text: str) -> str:
        text = re.sub(r"([\\`*\[\]|$~]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", " ".join(text.split()))
        return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    head, *body = ("| " + " | ".join(map(escaped, row)) + " |" for row in _texts(table))
    return "\n".join([head, "|---" * table.shape[1] + "|", *body]) + "\n"


def to_latex(table: pd.DataFrame) -> str:
    """Write a table as a LaTeX tabular, which needs the package booktabs.

    Parameters
    ----------
    table : pandas.DataFrame
        Its index becomes the first column if it has a name, as that of `compare` does.

    Returns
    -------
    str
        The tabular, in which all text is escaped.
    """
    table = _with_named_index(table)
    escapes = str.maketrans(_LATEX)
    head, *body = (
        " & ".join(text.translate(escapes) for text in row) + r" \\" for row in _texts(table)
    )
    lines = [
        r"\begin{tabular}{" + "r" * table.shape[1] + "}",
        r"\toprule",
        head,
        r"\midrule",
        *body,
    ]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"]) + "\n"


def export(table: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Write a table to a file.

    Parameters
    ----------
    table : pandas.DataFrame
        Its index becomes the first column if it has a name, as that of `compare` does.
    path : path
        The suffix chooses the format: .csv, .parquet, .md or .tex. In a CSV file, text that
        starts like a spreadsheet's formula gets a leading apostrophe.
    """
    writers = {
        ".csv": _write_csv,
        ".parquet": _write_parquet,
        ".md": lambda table, path: path.write_text(to_markdown(table), encoding="utf-8"),
        ".tex": lambda table, path: path.write_text(to_latex(table), encoding="utf-8"),
    }
    write = choose("suffix", Path(path).suffix, writers)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    write(_with_named_index(table), Path(path))


def _with_named_index(table: pd.DataFrame) -> pd.DataFrame:
    named = table.index.name is not None and table.index.name not in table
    return table.reset_index() if named else table


def _texts(table: pd.DataFrame) -> list[list[str]]:
    return [
        [cell_text(value) for value in row]
        for row in [table.columns, *table.itertuples(index=False)]
    ]


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    def inert(value: Any) -> Any:
        """A spreadsheet would run text that starts like a formula."""
        formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if formula else json.dumps(value) if isinstance(value, list) else value

    table.map(inert).rename(columns=inert).to_csv(path, index=False)


def _write_parquet(table: pd.DataFrame, path: Path) -> None:
    """A column has one type there, so one that mixes numbers and text becomes text."""
    mixed = [
        name
        for name in table
        if table[name].dtype == object and table[name].dropna().map(type).nunique() > 1
    ]
    table.astype(dict.fromkeys(mixed, "string")).to_parquet(path, index=False)
