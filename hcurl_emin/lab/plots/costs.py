"""What methods cost: setup and solve as stacked bars, and performance profiles."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from hcurl_emin.lab.plots import style
from hcurl_emin.lab.plots.selection import hold_until, omissions, split, split_by
from hcurl_emin.lab.tables.likeness import Likeness, converged
from hcurl_emin.lab.tables.metrics import TITLES, measured
from hcurl_emin.lab.tables.settings import is_method_setting

# As many as fit a page.
MOST_PANELS, MOST_BARS = 12, 16
PHASES = dict(zip(["setup", "solve"], style.COLOURS, strict=False))


def time_bars(runs: pd.DataFrame) -> Figure:
    """Plot the seconds of setup and solve as stacked bars.

    Each problem has a panel, with a bar for each solver or choice of its settings. A bar is the
    median of its repeats, and its whisker is the range of their totals. Beside it stand the
    iterations, or the status of a run that failed.

    Parameters
    ----------
    runs : pandas.DataFrame
        A table from `load_results` or `sweep`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    likeness, ok = Likeness(runs, also=["solver"]), converged(runs)
    of_method = [name for name in likeness.settings if is_method_setting(name)]
    problems, cases, rows = likeness.groups(of_method), likeness.groups(), np.arange(len(runs))
    rows = hold_until(lambda r: len(set(problems[r])) <= MOST_PANELS, rows, likeness, of_method)
    rows = hold_until(
        lambda rows: all(len(set(cases[part])) <= MOST_BARS for part in split(rows, problems)),
        rows,
        likeness,
        ["solver", *(name for name in likeness.settings if name not in of_method)],
    )
    titles = [name for name in likeness.varying(rows) if name not in of_method]
    names = [name for name in likeness.varying(rows) if name in of_method] or ["solver"]
    parts = split_by(rows, likeness, titles)
    bars = [split_by(part, likeness, names) for part in parts]
    height = max(map(len, bars))
    figure, grid = style.panels(len(parts), (4.4, 1.1 + 0.27 * height), 2 + (len(parts) > 4))
    figures = pd.DataFrame({phase: measured(runs, f"{phase}_seconds") for phase in PHASES})
    figures["count"] = measured(runs, "cg_iterations")
    for axes, part, methods in zip(grid, parts, bars, strict=True):
        for k, repeats in enumerate(methods):
            setup, solve, count = figures.iloc[repeats].median().fillna(0)
            axes.barh(k, setup, color=PHASES["setup"])
            axes.barh(k, solve, left=setup, color=PHASES["solve"])
            totals = (figures["setup"] + figures["solve"]).iloc[repeats].dropna()
            if len(totals) > 1:
                axes.hlines(k, totals.min(), totals.max(), color="black", linewidth=1)
            failures = ", ".join(sorted({runs["status"].iloc[r] for r in repeats if not ok[r]}))
            ink = style.FAILURE["color"] if failures else "#444444"
            text = f" {failures or f'{count:g} it.'}"
            axes.text(max([0, *totals]), k, text, va="center", fontsize=8, color=ink)
        shown = ["solver"] * ("solver" in names) + likeness.varying(part)
        shown = list(dict.fromkeys(shown)) if len(methods) > 1 else names
        labels = [likeness.label(m[0], shown).removeprefix("solver=") for m in methods]
        axes.set_yticks(range(len(methods)), [style.plain(text, 36) for text in labels], fontsize=9)
        axes.set(xlabel="seconds", ylim=(height - 0.5, -0.6), xlim=(0, 1.2 * axes.get_xlim()[1]))
        axes.locator_params("x", nbins=4)
        held = [name for name in names if name not in shown]
        axes.set_title(style.plain(likeness.label(part[0], titles + held), 38), fontsize=10)
    repeated = len(set(cases[rows])) < len(rows)
    notes = ["Bars are medians of repeats, and whiskers their range."] * repeated
    legend = [Patch(color=colour, label=phase) for phase, colour in PHASES.items()]
    return style.finished(figure, notes + omissions(runs, likeness, rows), legend)


def performance_profile(
    runs: pd.DataFrame, by: str = "solver", metric: str = "total_seconds"
) -> Figure:
    """Plot the performance profile of Dolan and Moré.

    For each value of `by`, the curve gives the share of problems that it solves within a factor
    of the best. A problem is a choice of all other settings, and counts only if it was run with
    every value that is shown. A run that failed is never within any factor.

    Parameters
    ----------
    runs : pandas.DataFrame
        A table from `load_results` or `sweep`.
    by : str
        The setting whose values compete.
    metric : str
        The cost, of which less is better. Of repeats the median counts.

    Returns
    -------
    matplotlib.figure.Figure
    """
    likeness = Likeness(runs, also=[by])
    setting, problems = likeness.settings[by], likeness.groups([by])
    costs = pd.Series(np.where(converged(runs), measured(runs, metric), np.inf)).fillna(np.inf)
    table = costs.groupby([problems, setting.codes]).median().unstack()
    patterns = table.notna().value_counts()
    widest = max(patterns.index, key=lambda pattern: (sum(pattern), patterns[pattern]))
    if sum(widest) < 2:
        raise ValueError(f"No two runs differ in {by} alone. Sweep it, or choose another `by`.")
    table = table.loc[:, list(widest)].dropna()
    best = table.min(axis=1)
    ratios = table.div(best, axis=0).mask(table.eq(best, axis=0) & np.isfinite(table), 1.0)
    end = 1.1 * max(ratios[np.isfinite(ratios)].max().max(), 2)
    end = end if np.isfinite(end) else 2
    figure, (axes,) = style.panels(1, (5.0, 3.4))
    for k, code in enumerate(table):
        steps = np.sort(ratios[code][np.isfinite(ratios[code])])
        failed = len(table) - len(steps)
        axes.step(
            [1, *steps, end],
            np.array([0, *range(1, len(steps) + 1), len(steps)]) / len(table),
            where="post",
            color=style.colour(k, table.shape[1]),
            linestyle=style.DASHES[k % len(style.DASHES)],
            label=style.plain(f"{by}={setting.texts[code]}" + f" ({failed} failed)" * (failed > 0)),
        )
    axes.set(xscale="log", xlim=(0.97, end), ylim=(0, 1.03))
    axes.set(xlabel=f"{TITLES.get(metric, metric).removesuffix(', s')}, as a multiple of the best")
    axes.set(ylabel=f"share of {len(table)} problems")
    style.label_logarithmic(axes.xaxis, np.array([1, end]))
    rows = np.flatnonzero(np.isin(problems, table.index) & np.isin(setting.codes, table.columns))
    varied = ", ".join(name for name in likeness.varying(rows) if name != by)
    notes = [f"The problems differ in {varied}." if varied else ""]
    return style.finished(figure, notes + omissions(runs, likeness, rows), list(axes.lines))
