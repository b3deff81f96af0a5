"""Runs laid out for reading: a line for each run, or the tables of the paper."""

from typing import Any

import pandas as pd

from hcurl_emin.lab.config.reference import matching_cell
from hcurl_emin.lab.tables.formats import cell_text
from hcurl_emin.lab.tables.likeness import NOT_SET, Likeness, converged, require_columns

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


def summary(runs: pd.DataFrame) -> str:
    """List the runs, each with the settings that vary and with how it went.

    Parameters
    ----------
    runs : pandas.DataFrame
        A table from `load_results` or `sweep`.

    Returns
    -------
    str
        A line for each run, ready to print.
    """
    if runs.empty:
        return "There are no runs."
    likeness = Likeness(runs, also=_varying_labels(runs, ["folder", "experiment", "repeat"]))
    settings = {
        name: [likeness.text(row, name).replace(NOT_SET, "") for row in range(len(runs))]
        for name in likeness.varying()
    }
    results = runs.reindex(columns=list(_SHOWN)).rename(columns=_SHOWN).map(cell_text)
    return pd.DataFrame(settings | results.to_dict("list")).to_string(index=False)


def with_paper(runs: pd.DataFrame) -> pd.DataFrame:
    """Put the paper's figures beside the runs whose problem is a cell of its tables.

    Parameters
    ----------
    runs : pandas.DataFrame
        A table from `load_results` or `sweep`.

    Returns
    -------
    pandas.DataFrame
        The runs with `paper_iterations` and `paper_complexity`, which are NaN for other problems.
    """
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
    """Lay the runs out as the paper does: a row for each mesh, and a column for each σ.

    Any other setting that varies gets rows of its own, so a cell holds only repeats, of which
    the median is shown. A * marks a cell in which a run did not converge.

    Parameters
    ----------
    runs : pandas.DataFrame
        A table from `load_results` or `sweep`.
    columns : str
        The setting whose values head the columns.
    values : str
        The metric in the cells.

    Returns
    -------
    pandas.DataFrame
        The cells as text, with each row's edges before them and its largest operator complexity
        after them.
    """
    require_columns(runs, [columns, values])
    runs = runs.reset_index(drop=True)
    leading = [name for name in ("mesh", "n") if name in runs and runs[name].notna().any()]
    likeness = Likeness(runs, also=[columns, *leading, *_varying_labels(runs, ["experiment"])])
    rows = [name for name in dict.fromkeys(leading + likeness.varying()) if name != columns]
    rows = rows or ["problem"]
    heads = likeness.settings[columns]
    order = sorted(
        range(len(heads.values)),
        key=lambda code: (heads.values[code] is None, -code if columns == "sigma" else code),
    )
    titles = [cell_text(value) or NOT_SET for value in heads.values]
    titles = titles if len(set(titles)) == len(titles) else heads.texts

    table = []
    for key, group in runs.groupby([likeness.asked[name] for name in rows], dropna=False):
        row: dict[str, Any] = dict(zip(rows, key, strict=True)) | {"edges": group["edges"].max()}
        for code in order:
            part = group[heads.codes[group.index] == code]
            row[f"{columns}={titles[code]}"] = _cell(part, values) if len(part) else ""
        table.append(row | {"o.c.": f"{group['operator_complexity'].max():.2f}".replace("nan", "")})
    return pd.DataFrame(table)


def _cell(repeats: pd.DataFrame, values: str) -> str:
    if repeats[values].isna().all():
        return "" if converged(repeats).all() else "error"
    return cell_text(repeats[values].median()) + "*" * (not converged(repeats).all())


def _varying_labels(runs: pd.DataFrame, names: list[str]) -> list[str]:
    return [name for name in names if name in runs and runs[name].nunique() > 1]
