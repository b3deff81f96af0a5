"""Figures of runs and hierarchies, for notebooks and papers. Each returns its matplotlib figure."""

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hcurl_emin.lab.tables import cell_text, with_paper
from hcurl_emin.lab.tables.likeness import varying_settings


def convergence(histories: Mapping[str, Sequence[float]] | pd.DataFrame) -> Figure:
    """Residual histories, given by name or as a table of runs."""
    if isinstance(histories, pd.DataFrame):
        names = varying_settings(histories) or ["solver"]
        rows = histories.to_dict("records")
        histories = {
            ", ".join(f"{n}={cell_text(r[n])}" for n in names): r["residuals"] for r in rows
        }
    figure, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
    for name, norms in histories.items():
        if len(norms):
            sns.lineplot(np.divide(norms, norms[0] or 1), marker=".", label=name, ax=axes)
    axes.set(yscale="log", xlabel="CG iteration", ylabel="relative residual")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _finished(figure)


def against(
    runs: pd.DataFrame,
    x: str,
    y: str = "cg_iterations",
    hue: str | None = None,
    col: str | None = None,
) -> Figure:
    """A metric against a setting: a line for each `hue`, a panel for each `col`.

    The band spans the runs that share a point. A red cross marks one that did not converge.
    """
    data = (
        runs
        if hue is None
        else runs.sort_values(hue).assign(**{hue: lambda t: t[hue].map(cell_text)})
    )
    grid = sns.relplot(
        data,
        x=x,
        y=y,
        hue=hue,
        col=col,
        kind="line",
        marker="o",
        errorbar=("pi", 100),
        estimator="median",
        height=3.2,
        aspect=1.2,
    )
    for name, axes in (grid.axes_dict or {None: grid.axes.flat[0]}).items():
        missed = runs[
            (runs["status"] != "converged") & (True if col is None else runs[col] == name)
        ]
        axes.scatter(missed[x], missed[y], marker="x", s=70, color="red", zorder=3)
    grid.set(xscale=_scale(runs[x]), yscale=_scale(runs[y]))
    return _finished(grid.figure)


def heat_map(runs: pd.DataFrame, x: str, y: str, values: str = "cg_iterations") -> Figure:
    figure, axes = plt.subplots(figsize=(5.5, 3.4), layout="constrained")
    table = runs.pivot_table(values, y, x, aggfunc="median")
    sns.heatmap(table, annot=True, fmt=".3g", cmap="Blues", cbar_kws={"label": values}, ax=axes)
    return _finished(figure)


def beside_paper(runs: pd.DataFrame) -> Figure:
    """Our count of iterations against the paper's, for each run that matches one of its cells."""
    matched = with_paper(runs) if "paper_iterations" not in runs else runs
    cells = (
        matched.groupby(["mesh", "paper_iterations", "cg_iterations"])
        .size()
        .reset_index(name="cells")
    )
    grid = sns.relplot(
        cells,
        x="paper_iterations",
        y="cg_iterations",
        size="cells",
        col="mesh",
        height=2.7,
        sizes=(30, 160),
    )
    for axes in grid.axes.flat:
        axes.axline((5, 5), slope=1, color="grey", linewidth=1, zorder=0)
    return _finished(grid.set_axis_labels("the paper's iterations", "ours").figure)


def _scale(values: pd.Series) -> str:
    wide = pd.api.types.is_numeric_dtype(values) and values.max() > 30 * values.min() > 0
    return "log" if wide else "linear"


def _finished(figure: Figure) -> Figure:
    """Closed, so that a notebook shows it once, as the cell's value."""
    sns.despine(figure)
    plt.close(figure)
    return figure
