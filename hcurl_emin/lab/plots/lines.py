"""A metric along a setting or the size. A line joins only runs that differ along its axis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from hcurl_emin.lab.plots import style
from hcurl_emin.lab.plots.selection import hold_until, omissions, split, split_by
from hcurl_emin.lab.tables.likeness import Likeness, converged, require_columns
from hcurl_emin.lab.tables.metrics import TITLES, measured, settings_behind, size_of
from hcurl_emin.lab.tables.settings import is_method_setting, setting_columns

# As many series as there are colours or markers to tell apart.
MOST_STYLES = len(style.COLOURS)
SIZES = ("edges", "nonzeros")


def against(
    runs: pd.DataFrame,
    x: str,
    y: str = "cg_iterations",
    hue: str | None = None,
    col: str | None = None,
) -> Figure:
    """Plot a metric against a setting, or against a size such as "edges".

    A line joins runs that differ only along the axis. Other settings become panels, colours and
    markers; if there are too many, some are held at a value that a note states. A point is the
    median of its repeats, and its bar is their range. A red cross marks a run that did not
    converge, at the top edge if it has no figure.

    Parameters
    ----------
    runs : pandas.DataFrame
        A table from `load_results` or `sweep`.
    x, y : str
        The columns along the axes.
    hue, col : str, optional
        The settings that get a colour, and a panel, for each of their values.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> runs = pd.DataFrame({"n": [10, 20], "cg_iterations": [9, 10]})
    >>> against(runs, x="n").axes[0].lines[0].get_ydata().tolist()
    [9.0, 10.0]
    """
    return _lines(runs, x, [y], hue, col)


def scaling(runs: pd.DataFrame, hue: str | None = None, col: str | None = None) -> Figure:
    """Plot the iterations, and the time per edge, against the number of edges.

    Both stay level for an optimal solver. Runs are joined and marked as in `against`.

    Parameters
    ----------
    runs : pandas.DataFrame
        A table from `load_results` or `sweep`, with several sizes of a problem.
    hue, col : str, optional
        The settings that get a colour, and a column of panels, for each of their values.

    Returns
    -------
    matplotlib.figure.Figure
    """
    return _lines(runs, "edges", ["cg_iterations", "microseconds_per_edge"], hue, col)


def _lines(runs: pd.DataFrame, x: str, ys: list[str], hue: str | None, col: str | None) -> Figure:
    require_columns(runs, [x])
    # The tables of residuals and of levels have a row for each iteration or level of a run.
    is_setting = x in (*setting_columns(runs), "iteration", "level")
    is_setting |= not pd.api.types.is_numeric_dtype(runs[x])
    likeness = Likeness(runs, also=[x if is_setting else None, hue, col])
    places, along, ticks = _axis(runs, likeness, x, is_setting)
    lines, points = likeness.groups(along), likeness.groups()
    rows = np.flatnonzero(np.isfinite(places))
    if not len(rows):
        raise ValueError(f"No run has a value of {x}.")
    joined = [line for line in split(rows, lines) if len(set(points[line])) > 1]
    if joined:
        # Beside the lines, a lone run of an easier problem would look like the best value of x.
        # Along the size it does no harm, if it needs no colour of its own.
        methods = likeness.groups_by(filter(is_method_setting, likeness.settings))
        kinds = lines if is_setting else methods
        rows = rows[np.isin(kinds[rows], kinds[np.concatenate(joined)]) | ~converged(runs)[rows]]
    given = [name for name in (*along, hue, col) if name]

    def fits(rows: np.ndarray) -> bool:
        _, colours, markers = _roles(likeness, rows, along, hue, col)
        free = [names for names in (colours, markers) if names != [hue]]
        return all(len(split_by(rows, likeness, names)) <= MOST_STYLES for names in free)

    if joined or fits(rows):
        rows = hold_until(fits, rows, likeness, given)
        roles, notes = _roles(likeness, rows, along, hue, col), []
    else:  # as after tuning, where each run differs from the next in several settings
        loose = [n for n in likeness.varying(rows) if is_method_setting(n) and n not in given]
        given += loose
        rows = hold_until(
            lambda rows: set(likeness.varying(rows)) <= {*given}, rows, likeness, given
        )
        roles = [col] if col else [], [hue] if hue else [], []
        notes = [f"Not joined: the runs also differ in {', '.join(loose)}." if loose else ""]
    by_panel, by_colour, by_marker = (split_by(rows, likeness, names) for names in roles)

    across = len(by_panel) if len(ys) > 1 else style.PANELS_IN_A_ROW
    figure, grid = style.panels(
        len(by_panel) * len(ys),
        (3.1, 2.9 if len(ys) == 1 else 2.4),
        across,
        sharey="row" if len(ys) > 1 else True,
    )
    ok, looks = converged(runs), _looks(by_colour, by_marker, len(runs))
    for k, axes in enumerate(grid):
        y, panel = ys[k // len(by_panel)], by_panel[k % len(by_panel)]
        values = measured(runs, y)
        for line in split(panel, lines):
            look = looks[line[0]] | ({"linestyle": "none"} if ticks else {})
            _draw(axes, split(line[ok[line]], points), places, values, line[~ok[line]], look)
        _scale_x(axes, places[rows], ticks, x in SIZES)
        axes.set(xlabel=style.plain(TITLES.get(x, x)))
        axes.set(ylabel=style.plain(TITLES.get(y, y)) if k % across == 0 else "")
        if k < len(by_panel):
            axes.set_title(style.plain(likeness.label(panel[0], roles[0]), 34), fontsize=10)
    for k, axes in enumerate(grid):
        y = ys[k // len(by_panel)]
        _scale_y(axes, measured(runs, y)[rows], y)

    if not is_setting and x not in SIZES and along:
        notes.append(f"Lines run along {', '.join(along)}.")
    notes += omissions(runs, likeness, rows)
    if len(set(points[rows])) < len(rows):
        notes.append("Points are medians of repeats, and bars their range.")
    if not ok[rows].all():
        notes.append("A red cross marks a run that failed.")
    return style.finished(figure, notes, _legend(likeness, roles[1:], by_colour, by_marker, looks))


def _axis(
    runs: pd.DataFrame, likeness: Likeness, x: str, is_setting: bool
) -> tuple[np.ndarray, list[str], list[str]]:
    """Each run's place, the settings that move along the axis, and the words on it, if any."""
    if not is_setting:
        places = size_of(runs, likeness, x) if x in SIZES else measured(runs, x)
        return places, settings_behind(places, likeness), []
    setting = likeness.settings[x]
    if setting.is_numeric:
        return np.array(setting.values, float)[setting.codes], [x], []
    return setting.codes.astype(float), [x], setting.texts


def _roles(
    likeness: Likeness, rows: np.ndarray, along: list[str], hue: str | None, col: str | None
) -> tuple[list[str], list[str], list[str]]:
    """The settings that the panels, the colours and the markers show."""
    others = [name for name in likeness.varying(rows) if name not in (*along, hue, col)]
    few = [
        name
        for name in others
        if not is_method_setting(name)
        and len(set(likeness.settings[name].codes[rows])) <= style.PANELS_IN_A_ROW
    ]
    panels = [col] if col else few[:1] if hue or len(others) > 1 else []
    others = [name for name in others if name not in panels]
    colours = [hue] if hue else [name for name in others if is_method_setting(name)] or others[:1]
    return panels, colours, [name for name in others if name not in colours]


def _looks(by_colour: list[np.ndarray], by_marker: list[np.ndarray], size: int) -> list[dict]:
    looks: list[dict[str, Any]] = [{"markersize": 5} for _ in range(size)]
    for k, part in enumerate(by_colour):
        for row in part:
            # Where the markers are free, they repeat the colours for print in black and white.
            marker = style.MARKERS[k % len(style.MARKERS)]
            looks[row] |= {"color": style.colour(k, len(by_colour)), "marker": marker}
    for k, part in enumerate(by_marker if len(by_marker) > 1 else []):
        for row in part:
            looks[row] |= {
                "marker": style.MARKERS[k % len(style.MARKERS)],
                "linestyle": style.DASHES[k % len(style.DASHES)],
            }
    return looks


def _draw(
    axes: Axes,
    points: list[np.ndarray],
    places: np.ndarray,
    values: np.ndarray,
    failed: np.ndarray,
    look: dict[str, Any],
) -> None:
    points = sorted(points, key=lambda point: places[point[0]])
    if points:
        x = np.array([np.median(places[point]) for point in points])
        low, middle, high = np.transpose([np.percentile(values[p], [0, 50, 100]) for p in points])
        axes.plot(x, middle, **look)
        if (high > low).any():
            bars = [middle - low, high - middle]
            axes.errorbar(x, middle, bars, fmt="none", ecolor=look["color"], elinewidth=1)
    placed, unplaced = failed[np.isfinite(values[failed])], failed[np.isnan(values[failed])]
    if len(placed):
        axes.scatter(places[placed], values[placed], **style.FAILURE)
    if len(unplaced):
        top: Any = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        axes.scatter(places[unplaced], np.ones(len(unplaced)), **style.FAILURE, **top)
        axes.update_datalim([(place, 1) for place in places[unplaced]], updatey=False)


def _scale_x(axes: Axes, places: np.ndarray, ticks: list[str], is_size: bool) -> None:
    if ticks:
        slant: Any = {"rotation": 35, "ha": "right"} if len("".join(ticks)) > 24 else {}
        axes.set_xticks(range(len(ticks)), map(style.plain, ticks), **slant)
        axes.set_xlim(-0.5, len(ticks) - 0.5)
    elif style.is_wide(places, 8 if is_size else 30):
        axes.set_xscale("log")
        style.label_logarithmic(axes.xaxis, places, is_size)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=bool((places % 1 == 0).all())))


def _scale_y(axes: Axes, values: np.ndarray, metric: str) -> None:
    """A linear axis starts at 0, so that a difference of one iteration looks as small as it is."""
    if style.is_wide(values):
        axes.set_yscale("log")
        style.label_logarithmic(axes.yaxis, values)
    elif (values > 0).any() and not (values < 0).any():
        axes.set_ylim(0, 1.12 * np.nanmax(values))
        axes.yaxis.set_major_locator(
            MaxNLocator(7, steps=[1, 2, 5, 10], integer=metric in ("cg_iterations", "levels"))
        )
    axes.grid(axis="y", color="#eeeeee")
    axes.set_axisbelow(True)


def _legend(
    likeness: Likeness,
    names: Sequence[list[str]],
    by_colour: list[np.ndarray],
    by_marker: list[np.ndarray],
    looks: list[dict],
) -> list[Line2D]:
    def entry(row: int, names: list[str], **changes: Any) -> Line2D:
        label = likeness.label(row, names) or f"no {', '.join(names)}"
        return Line2D([], [], label=style.plain(label, 40), **looks[row] | changes)

    bare = {"marker": "", "linestyle": "-"} if len(by_marker) > 1 else {}
    return [entry(part[0], names[0], **bare) for part in by_colour if names[0]] + [
        entry(part[0], names[1], color="#555555") for part in by_marker if names[1]
    ]
