"""Tables for people: summaries, the paper's layout, and files for other programs."""

import json
import re
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from hcurl_emin.lab.config.reference import matching_cell
from hcurl_emin.lab.tables.results import varying_settings
from hcurl_emin.validation import choose

_SHOWN = {
    "status": "status",
    "edges": "edges",
    "levels": "levels",
    "cg_iterations": "CG its",
    "operator_complexity": "complexity",
    "relative_residual": "residual",
    "setup_seconds": "setup s",
    "solve_seconds": "solve s",
}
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


def summary(runs: pd.DataFrame) -> str:
    """The settings that vary, and how each run went."""
    table = runs[[*varying_settings(runs), *_SHOWN]].rename(columns=_SHOWN)
    return table.map(cell_text).to_string(index=False)


def with_paper(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs, with the paper's figures beside those that match one of its cells."""
    cells = [
        matching_cell({str(k): v for k, v in row.items()}) or {} for row in runs.to_dict("records")
    ]
    names = {"paper_iterations": "cg_iterations", "paper_complexity": "operator_complexity"}
    return runs.assign(
        **{ours: [c.get(theirs, float("nan")) for c in cells] for ours, theirs in names.items()}
    )


def paper_layout(
    runs: pd.DataFrame, columns: str = "sigma", values: str = "cg_iterations"
) -> pd.DataFrame:
    """A row a mesh, a column a σ, and the largest complexity last. A * marks a run that missed.

    Any other setting that varies gets rows of its own; of repeats and seeds the median is shown.
    """
    hidden = {columns, "repeat", "seed", "rtol"}
    rows = [name for name in ("mesh", "n") if name not in hidden and runs[name].notna().any()]
    rows += [name for name in varying_settings(runs) if name not in {*hidden, *rows}]

    def cell(group: pd.DataFrame) -> str:
        if group[values].isna().all():
            return "error"
        return cell_text(group[values].median()) + "*" * bool(
            (group["status"] != "converged").any()
        )

    heads, table = sorted(runs[columns].dropna().unique(), reverse=columns == "sigma"), []
    for key, group in runs.groupby(rows or ["problem"], dropna=False):
        row = dict(zip(rows or ["problem"], key, strict=True)) | {"edges": group["edges"].max()}
        parts = {f"{columns}={cell_text(head)}": group[group[columns] == head] for head in heads}
        row |= {name: cell(part) if len(part) else "" for name, part in parts.items()}
        table.append(row | {"o.c.": f"{group['operator_complexity'].max():.2f}".replace("nan", "")})
    return pd.DataFrame(table)


def cell_text(value: Any) -> str:
    if isinstance(value, bool | str | list):
        return str(value)
    if pd.isna(value):
        return ""
    if not pd.api.types.is_number(value):
        return str(value)
    whole = float(value).is_integer() and abs(value) < 1e7
    return f"{int(value):,}" if whole else f"{value:.4g}" if abs(value) >= 1 else f"{value:.3g}"


def to_markdown(table: pd.DataFrame) -> str:
    def escaped(text: str) -> str:
        text = re.sub(r"([\\`*\[\]|$~]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", " ".join(text.split()))
        return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    head, *body = ("| " + " | ".join(map(escaped, row)) + " |" for row in _texts(table))
    return "\n".join([head, "|---" * table.shape[1] + "|", *body]) + "\n"


def to_latex(table: pd.DataFrame) -> str:
    """A tabular that needs the package booktabs."""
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
    """Write .csv, .parquet, .md or .tex, as the suffix says."""
    writers = {
        ".csv": _write_csv,
        ".parquet": _write_parquet,
        ".md": lambda table, path: path.write_text(to_markdown(table), encoding="utf-8"),
        ".tex": lambda table, path: path.write_text(to_latex(table), encoding="utf-8"),
    }
    write = choose("suffix", Path(path).suffix, writers)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    write(table, Path(path))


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
