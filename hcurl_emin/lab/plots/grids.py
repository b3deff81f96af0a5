"""Figures of a grid of runs: two settings as a heat map, and our counts beside the paper's."""

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from hcurl_emin.lab.plots import style
from hcurl_emin.lab.plots.selection import hold_until, omissions, split, split_by
from hcurl_emin.lab.tables.layouts import with_paper
from hcurl_emin.lab.tables.likeness import Likeness, converged
from hcurl_emin.lab.tables.metrics import TITLES, measured

MOST_MAPS = 6


def heat_map(runs: pd.DataFrame, x: str, y: str, values: str = "cg_iterations") -> Figure:
    """Show a metric over two settings.

    The runs of one map differ in nothing else. Other settings get maps of their own, or are held
    at a value that a note states. A cell is the median of its repeats, and has a * if one of them
    did not converge.

    Parameters
    ----------
    runs : pandas.DataFrame
        A table from `load_results` or `sweep`.
    x, y : str
        The settings across and down.
    values : str
        The metric in the cells.

    Returns
    -------
    matplotlib.figure.Figure
    """
    likeness, metric, ok = Likeness(runs, also=[x, y]), measured(runs, values), converged(runs)
    across, down, maps = likeness.settings[x], likeness.settings[y], likeness.groups([x, y])
    parts = split(np.arange(len(runs)), maps)
    # A map that is a single row or column would invite comparison with its neighbours instead.
    spans = [(len(set(across.codes[p])) > 1) + (len(set(down.codes[p])) > 1) for p in parts]
    rows = np.concatenate([p for p, span in zip(parts, spans, strict=True) if span == max(spans)])
    rows = hold_until(lambda rows: len(set(maps[rows])) <= MOST_MAPS, rows, likeness, [x, y])
    others = [name for name in likeness.varying(rows) if name not in (x, y)]
    parts = split_by(rows, likeness, others)
    columns, lines = np.unique(across.codes[rows]), np.unique(down.codes[rows])
    size = (min(1.6 + 0.5 * len(columns), 9), min(1.5 + 0.38 * len(lines), 9))
    figure, grid = style.panels(len(parts), size, 2 if len(parts) == 4 else 3)
    known = np.append(metric[rows][np.isfinite(metric[rows])], 0)
    shades = Normalize(known.min(), known.max() or 1)
    for axes, part in zip(grid, parts, strict=True):
        cells = np.full((len(lines), len(columns)), np.nan)
        for cell in split(part, down.codes * len(across.values) + across.codes):
            i, j = (
                lines.searchsorted(down.codes[cell[0]]),
                columns.searchsorted(across.codes[cell[0]]),
            )
            cells[i, j] = value = pd.Series(metric[cell]).median()
            text = f"{value:.0f}" if 100 <= abs(value) < 1e5 else f"{value:.3g}"
            text = "" if np.isnan(value) else text
            if not ok[cell].all():
                text = f"{text}*" if text else "error"
            ink = "white" if shades(value) > 0.6 else "black"
            axes.text(float(j), float(i), text, ha="center", va="center", color=ink, fontsize=9)
        image = axes.imshow(cells, cmap="Blues", norm=shades, aspect="auto")
        labels = [style.plain(across.texts[code]) for code in columns]
        axes.set_xticks(range(len(columns)), labels, rotation=90 * (max(map(len, labels)) > 6))
        axes.set_yticks(range(len(lines)), [style.plain(down.texts[code]) for code in lines])
        axes.set(xlabel=x, ylabel=y)
        axes.set_title(style.plain(likeness.label(part[0], others), 36), fontsize=10)
    figure.colorbar(image, ax=grid, label=TITLES.get(values, values))
    failures = "" if ok[rows].all() else "A * marks a run that did not converge."
    return style.finished(figure, [*omissions(runs, likeness, rows), failures])


def beside_paper(runs: pd.DataFrame) -> Figure:
    """Plot our iterations against the paper's, for each run that matches one of its cells.

    Each mesh has a panel, and each solver or choice of its settings has a colour. The area of a
    point counts the cells that lie on it, and a red cross marks a run that did not converge.

    Parameters
    ----------
    runs : pandas.DataFrame
        A table from `load_results` or `sweep`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    runs = with_paper(runs) if "paper_iterations" not in runs else runs
    runs = runs[runs["paper_iterations"].notna()]
    if runs.empty:
        raise ValueError("No run matches a cell of the paper. Try experiment=paper_2d.")
    likeness, cell = Likeness(runs, also=["mesh"]), ["mesh", "n", "sigma"]
    methods, ok = likeness.groups(cell), converged(runs)
    rows = hold_until(
        lambda rows: len(set(methods[rows])) <= len(style.COLOURS),
        np.arange(len(runs)),
        likeness,
        cell,
    )
    names = [name for name in likeness.varying(rows) if name not in cell]
    by_method, by_mesh = split_by(rows, likeness, names), split_by(rows, likeness, ["mesh"])
    counts = runs[["paper_iterations", "cg_iterations"]].reset_index(drop=True)
    figure, grid = style.panels(len(by_mesh), (2.7, 2.9), sharex=True, sharey=True)
    for axes, panel in zip(grid, by_mesh, strict=True):
        for method, colour in zip(by_method, style.COLOURS, strict=False):
            part = np.intersect1d(panel, method[ok[method]])
            cells = counts.iloc[part].groupby(likeness.groups()[part]).median().value_counts()
            x, y = (cells.index.get_level_values(k) for k in range(2))
            axes.scatter(x, y, s=28 * cells, color=colour, alpha=0.75, linewidths=0)
        axes.scatter(*counts.iloc[panel[~ok[panel]]].to_numpy().T, **style.FAILURE)
        axes.axline((5, 5), slope=1, color="grey", linewidth=1, zorder=0)
        axes.set(title=likeness.label(panel[0], ["mesh"]), xlabel="the paper's iterations")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    grid[0].set(ylabel="ours")
    legend = [
        Line2D([], [], ls="", marker="o", c=c, label=style.plain(likeness.label(m[0], names), 40))
        for m, c in zip(by_method if names else [], style.COLOURS, strict=False)
    ]
    notes = ["A point's area counts the cells, one for each n and sigma, that lie on it."]
    if failed := (~ok[rows]).sum():
        notes.append(f"Runs that failed: {failed}. Those that have a count are red crosses.")
    return style.finished(figure, notes + omissions(runs, likeness, rows), legend)
