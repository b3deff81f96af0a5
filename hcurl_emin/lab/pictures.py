"""Pictures of the method on a small mesh in two dimensions."""

from io import BytesIO
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from hcurl_emin.fem.assembly import cell_fields, edge_matrix, nodal_matrix
from hcurl_emin.fem.grid import grid
from hcurl_emin.level import coarse_coordinates
from hcurl_emin.solvers.paper import paper_solver
from hcurl_emin.solvers.rsamg import rsamg_solver
from hcurl_emin.sparse.gradient import Gradient


class MethodPictures:
    """The first coarsening of the model problem, with `settings` in place of the paper's.

    Parameters
    ----------
    mesh : {"tri", "quad"}
        The kind of cell.
    n : int
        The nodes along a side.
    **settings
        Arguments of `emin_solver`, such as `omega`, `iterations` and `drop_tol`.

    Raises
    ------
    ValueError
        If the settings leave nothing to coarsen.
    """

    def __init__(self, mesh: str = "tri", n: int = 13, **settings: Any) -> None:
        self._mesh = grid(mesh, n)
        A, D = edge_matrix(self._mesh), self._mesh.gradient()
        shared: dict[str, Any] = {
            "nodal": nodal_matrix(grid("quad", n)),
            "max_levels": 2,
            "max_coarse": 1,
        }
        self._S = edge_matrix(self._mesh, sigma=0.0)
        solver = paper_solver(A, D, S=self._S, **shared, **settings)
        if len(solver.levels) < 2:
            raise ValueError("No coupling is strong, so nothing coarsens. Lower drop_tol.")
        self._fine: Any = solver.levels[0]
        coarse = solver.levels[1]
        self._plain = rsamg_solver(A, D, drop_tol=settings.get("drop_tol", 0.0), **shared).levels
        unminimized: dict[str, Any] = settings | {"iterations": 0}
        self._start = paper_solver(A, D, **shared, **unminimized).levels
        self._minimized = solver.levels
        self._centres = coarse_coordinates(self._fine.P_nodal, self._mesh.points)
        self._coarse_edges = Gradient(coarse.D).ends

    def coarsening(self) -> Figure:
        """Draw the aggregates, the coarse mesh, and the local graph of one row of P."""
        figure, (first, second, third) = _panels(3)
        points, aggregates = self._mesh.points, self._fine.aggregates
        inside = self._mesh.edges[np.equal(*aggregates[self._mesh.edges].T)]
        colours = plt.get_cmap("tab10")(aggregates * 3 % 10)
        self._draw_mesh(first, "Aggregates")
        first.add_collection(
            LineCollection(list(points[inside]), colors=colours[inside[:, 0]], linewidths=2)
        )
        first.scatter(points[:, 0], points[:, 1], c=colours, s=14, zorder=3)

        self._draw_mesh(second, "The coarse mesh")
        self._draw_graph(second, self._coarse_edges, "tab:blue")

        P, middles = self._fine.P, points[self._mesh.edges].mean(axis=1)
        row = int(np.argmax(np.diff(P.indptr) - np.linalg.norm(middles - 0.5, axis=1)))
        local = self._coarse_edges[P.indices[P.indptr[row] : P.indptr[row + 1]]]
        self._draw_mesh(
            third, f"One fine edge's local graph: {len(local)} edges, {len(np.unique(local))} nodes"
        )
        self._draw_graph(third, local, "tab:blue")
        third.plot(*points[self._mesh.edges[row]].T, color="tab:red", linewidth=4)
        return figure

    def basis_functions(self) -> Figure:
        """Draw one coarse edge's function as arrows, over the size of its curl."""
        figure, panels = _panels(3)
        spans = self._centres[self._coarse_edges]
        slant = np.abs(spans[:, 1, 1] - spans[:, 0, 1])
        ends = self._coarse_edges[
            np.argmin(np.linalg.norm(spans.mean(axis=1) - 0.5, axis=1) + slant)
        ]
        stages = {
            "Reitzinger–Schöberl": self._plain,
            "Before minimization": self._start,
            "After it": self._minimized,
        }
        columns = {
            name: fine.P @ (Gradient(coarse.D).ends == ends).all(axis=1).astype(float)
            for name, (fine, coarse) in stages.items()
        }
        fields = {name: cell_fields(self._mesh, column) for name, column in columns.items()}
        most = np.abs(fields["Before minimization"][1]).max()
        (cells,), spacing = self._mesh.cells.values(), self._mesh.points[1, 0]
        for axes, (name, (field, curl)) in zip(panels, fields.items(), strict=True):
            energy = columns[name] @ self._S @ columns[name] / 2
            self._draw_mesh(axes, f"{name}: energy {energy:.3g}")
            axes.add_collection(
                PolyCollection(
                    list(self._mesh.points[cells]),
                    array=np.abs(curl[:, 0]),
                    cmap="Oranges",
                    clim=(0, 2.5 * most),
                    zorder=0,
                )
            )
            lengths = np.linalg.norm(field, axis=1)
            shown = lengths > 0.02 * lengths.max()
            arrows = 0.9 * spacing * field[shown] / lengths.max()
            axes.quiver(
                *self._mesh.centroids()[shown].T,
                *arrows.T,
                pivot="middle",
                scale=1,
                scale_units="xy",
                width=0.005,
            )
            self._draw_graph(axes, ends[None], "tab:blue")
            middle, window = self._centres[ends].mean(axis=0), 3.6 * spacing * np.array([-1, 1])
            axes.set(xlim=middle[0] + window, ylim=middle[1] + window)
        return figure

    def _draw_mesh(self, axes: Axes, title: str) -> None:
        axes.add_collection(
            LineCollection(list(self._mesh.points[self._mesh.edges]), colors="0.85", linewidths=0.6)
        )
        axes.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03), aspect="equal")
        axes.set_title(title, fontsize=10)
        axes.set_axis_off()

    def _draw_graph(self, axes: Axes, edges: np.ndarray, colour: str) -> None:
        axes.add_collection(
            LineCollection(list(self._centres[edges]), colors=colour, linewidths=1.8, alpha=0.8)
        )
        x, y = self._centres[np.unique(edges)].T
        axes.scatter(x, y, color=colour, s=35, zorder=3)


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    figure, axes = plt.subplots(1, count, figsize=(3.6 * count, 3.8), layout="constrained")
    plt.close(figure)
    return figure, list(axes)


def sliders() -> Any:
    """Make a Jupyter widget that redraws the pictures when a slider is let go."""
    import ipywidgets as widgets

    controls = [
        widgets.FloatSlider(0.5, max=1.5, step=0.05, description="omega"),
        widgets.IntSlider(1, max=10, description="iterations"),
        widgets.FloatSlider(0.0, max=0.15, step=0.01, description="drop_tol"),
    ]
    images, remark = [widgets.Image(), widgets.Image()], widgets.Label()

    def redraw(_: Any = None) -> None:
        try:
            pictures = MethodPictures(**{each.description: each.value for each in controls})
        except ValueError as error:
            remark.value = str(error)
            return
        remark.value, figures = "", (pictures.coarsening(), pictures.basis_functions())
        for image, figure in zip(images, figures, strict=True):
            png = BytesIO()
            figure.savefig(png, dpi=80)
            image.value = png.getvalue()

    for control in controls:
        control.continuous_update = False
        control.observe(redraw, "value")
    redraw()
    return widgets.VBox([widgets.HBox(controls), remark, *images])
