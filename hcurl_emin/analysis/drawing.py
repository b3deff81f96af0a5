"""Fields on the edges of a mesh, as a figure or a VTU file. Only D and coordinates are needed."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hcurl_emin.problems.arguments import in_space
from hcurl_emin.problems.problem import Problem
from hcurl_emin.sparse.csr import entry_rows, only_entries
from hcurl_emin.system import checks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# In three dimensions, more edges than this hide each other.
MOST_EDGES = 1500
# A domain that is more times as long as wide than this is drawn stretched, to fill the panel.
LONGEST = 4


def plot(problem: Problem, parts: Mapping[str, np.ndarray], title: str) -> "Figure":
    import matplotlib.pyplot as plt
    from matplotlib.collections import LineCollection
    from mpl_toolkits.mplot3d.art3d import Line3DCollection

    points, ends, sizes = _on_edges(problem, parts)
    flat = not np.ptp(points[:, 2])
    points = points[:, :2] if flat else points
    options = {} if flat else {"projection": "3d"}
    figure, panels = plt.subplots(
        1, len(parts), figsize=(4.6 * len(parts), 4), layout="constrained", subplot_kw=options
    )
    plt.close(figure)
    limits = dict(zip(("xlim", "ylim", "zlim"), np.sort(points.T)[:, [0, -1]], strict=False))
    extents = np.ptp(points, axis=0)
    for axes, (name, size) in zip(panels, sizes.items(), strict=True):
        shown = np.argsort(size)[0 if flat else -MOST_EDGES :]  # the largest last, and so on top
        largest = size.max() or 1.0
        collection: Any = LineCollection if flat else Line3DCollection
        lines = collection(points[ends[shown]], linewidths=0.4 + 1.6 * size[shown] / largest)
        lines.set(array=size[shown], cmap="YlOrRd", clim=(0, largest))
        axes.add_collection(lines, autolim=False)
        axes.set(**limits, aspect="equal" if extents.max() < LONGEST * extents.min() else "auto")
        axes.set_title(name, fontsize=10)
        axes.locator_params(nbins=5 if flat else 3)
        figure.colorbar(lines, shrink=0.8, pad=0.03 if flat else 0.1, label="field along the edge")
    figure.suptitle(title)
    return figure


def save(problem: Problem, parts: Mapping[str, np.ndarray], path: Path) -> None:
    import meshio

    if path.suffix != ".vtu":
        raise ValueError(f"{path} must end in .vtu, by which ParaView knows the format.")
    points, ends, sizes = _on_edges(problem, parts)
    path.parent.mkdir(parents=True, exist_ok=True)
    data = {name: [size] for name, size in sizes.items()}
    meshio.Mesh(points, [("line", ends)], cell_data=data).write(path)


def _on_edges(
    problem: Problem, parts: Mapping[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """The points, the ends of those rows of D that are edges, and each part's field on them."""
    if getattr(problem, "coordinates", None) is None:
        raise ValueError(
            "Drawing needs a problem with coordinates, such as Problem(A, D, coordinates=points)."
        )
    D, edges = checks.checked_matrix(problem.D, "D"), len(next(iter(parts.values())))
    if D.shape[0] != edges:
        raise ValueError(f"The mode has {edges} edges, but this problem's D has {D.shape[0]}.")
    D = only_entries(D, np.abs(D.data) > 1e-10 * abs(D).sum(axis=1)[entry_rows(D)])  # no rounding
    points = in_space(checks.checked_coordinates(problem.coordinates, D.shape[1]))
    lengths = np.linalg.norm(D @ points, axis=1)  # with the scale of D's row, which the values have
    is_difference = np.abs(D.sum(axis=1)) <= 1e-6 * abs(D).sum(axis=1)
    rows = np.flatnonzero((np.diff(D.indptr) == 2) & is_difference & (lengths > 0))
    sizes = {name: np.abs(part[rows]) / lengths[rows] for name, part in parts.items()}
    return points, D[rows].indices.reshape(-1, 2), sizes
