"""What all figures share: panels, colours, axes, the legend and the note underneath."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter, StrMethodFormatter

# Okabe and Ito's colours, which colour-blind readers tell apart, without their red and yellow.
COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#000000", "#8c6d31", "#999999"]
MARKERS = "os^Dv<>p"
DASHES = ["-", "--", ":", "-."]
FAILURE: dict[str, Any] = {"marker": "x", "s": 60, "color": "#d00000", "zorder": 3}
PANELS_IN_A_ROW = 4


def colour(place: int, count: int) -> Any:
    """Return the colour of one of `count` series."""
    if count <= len(COLOURS):
        return COLOURS[place]
    return plt.get_cmap("tab20")(place) if count <= 20 else plt.get_cmap("viridis")(place / count)


def panels(
    count: int, size: tuple[float, float], across: int = PANELS_IN_A_ROW, **options: Any
) -> tuple[Figure, list[Axes]]:
    """Make a figure of `count` panels, each of `size` inches."""
    columns = min(count, across)
    rows = math.ceil(count / columns)
    inches = (max(size[0] * columns, 4.6), size[1] * rows)
    figure, grid = plt.subplots(
        rows, columns, figsize=inches, layout="constrained", squeeze=False, **options
    )
    for axes in grid.flat[count:]:
        axes.remove()
    for axes in grid.flat[:count]:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, list(grid.flat[:count])


def plain(text: str, width: int | None = None) -> str:
    """Wrap a user's text, and keep matplotlib from reading it as mathematics."""
    wrapped = textwrap.fill(text, width, break_long_words=False) if width else text
    return wrapped.replace("$", r"\$")


def is_wide(values: np.ndarray, factor: float = 30) -> bool:
    """Say whether positive values span enough for a logarithmic axis."""
    finite = values[np.isfinite(values)]
    return bool(len(finite) and finite.max() > factor * finite.min() > 0)


def label_logarithmic(axis: Any, values: np.ndarray, counts: bool = False) -> None:
    """Give a logarithmic axis plain numbers, and enough of them if it is short."""
    if not is_wide(values, 300):
        axis.set_major_locator(LogLocator(subs=(1, 3) if is_wide(values) else (1, 2, 5)))
        axis.set_major_formatter(EngFormatter(sep="") if counts else StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())


def finished(figure: Figure, notes: Iterable[str] = (), legend: Sequence[Any] = ()) -> Figure:
    """Add the legend and the notes, and close the figure so that a notebook shows it once."""
    width, height = figure.get_size_inches()
    if legend:
        box = figure.legend(handles=legend, loc="outside right center", frameon=False, fontsize=9)
        extent = box.get_window_extent()
        width += extent.width / figure.dpi + 0.15
        height = max(height, extent.height / figure.dpi + 0.2)
    if note := plain(" ".join(filter(None, notes)), int(15 * width)):
        figure.supxlabel(note, x=0.01, ha="left", fontsize=8, color="#444444")
        height += 0.15 * (note.count("\n") + 1)
    figure.set_size_inches(width, height)
    plt.close(figure)
    return figure
