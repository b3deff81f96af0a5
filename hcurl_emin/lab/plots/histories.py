"""Residual histories."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from hcurl_emin.lab.plots import style
from hcurl_emin.lab.plots.selection import hold_until, omissions, split_by
from hcurl_emin.lab.tables.likeness import Likeness, converged, require_columns

# As many as a legend beside the figure has room for.
MOST_HISTORIES = 16


def convergence(histories: Mapping[str, Sequence[float]] | pd.DataFrame) -> Figure:
    """Plot residual histories, relative to their start.

    Parameters
    ----------
    histories : mapping or pandas.DataFrame
        Residual norms by name, or a table of runs. A run is named by the settings that vary, and
        is dashed if it did not converge. Of many runs, a note says which are shown.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> convergence({"default": [4.0, 0.4, 0.04]}).axes[0].get_yscale()
    'log'
    """
    figure, (axes,) = style.panels(1, (5.2, 3.6))
    axes.set(yscale="log", xlabel="CG iteration", ylabel="relative residual")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if not isinstance(histories, pd.DataFrame):
        for k, (name, norms) in enumerate(histories.items()):
            if len(norms):
                _draw(axes, norms, label=name, color=style.colour(k, len(histories)))
        if axes.lines:
            axes.legend(frameon=False)
        return style.finished(figure)

    require_columns(histories, ["residuals"])
    likeness, ok = Likeness(histories, also=["solver"]), converged(histories)
    cases, rows = likeness.groups(), np.arange(len(histories))
    rows = hold_until(lambda rows: len(set(cases[rows])) <= MOST_HISTORIES, rows, likeness, [])
    names = likeness.varying(rows) or ["solver"]
    parts, legend = split_by(rows, likeness, names), []
    for k, repeats in enumerate(parts):
        failures = sorted({histories["status"].iloc[row] for row in repeats if not ok[row]})
        label = likeness.label(repeats[0], names) + "".join(f" ({word})" for word in failures)
        for row in repeats:
            look = {"color": style.colour(k, len(parts)), "ls": "-" if ok[row] else "--"}
            line = _draw(axes, histories["residuals"].iloc[row], label=style.plain(label), **look)
        legend.append(line)
    return style.finished(figure, omissions(histories, likeness, rows), legend)


def _draw(axes: Axes, norms: Sequence[float], **look: object) -> Line2D:
    values = np.array(norms, float)
    relative = values / (values[0] or 1) if len(values) else values
    (line,) = axes.plot(relative, marker=".")
    line.set(**look)  # type: ignore[arg-type]
    return line
