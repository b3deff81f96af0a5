"""B, E and J of a solution, and its losses and energy by region."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hcurl_emin.fem.assembly import edge_matrix, isotropic_part, quadrature_fields
from hcurl_emin.fem.location import Locator
from hcurl_emin.fem.mesh import Block, Mesh
from hcurl_emin.fem.recovery import Recovery
from hcurl_emin.problems.arguments import in_space
from hcurl_emin.problems.coils import CoilCurrent
from hcurl_emin.problems.sources import gradient_part, null_gradients


@dataclass(frozen=True, eq=False)
class Physics:
    """What gives a vector of edge values its physical meaning.

    Attributes
    ----------
    mesh : Mesh
    mass, reluctivity : ndarray
        The coefficients of the matrix, for each cell. `mass` is σ times `time_factor`.
    time_factor : complex or None
        What stands for ∂/∂t: iω, or one over the time step. None if it is not known.
    dirichlet_edges : ndarray
    regions : mapping
        The cells of each region, by name.
    current : ndarray or None
        The imposed current density in each cell, without that of the coils.
    coils : sequence of CoilCurrent
    """

    mesh: Mesh
    mass: np.ndarray
    reluctivity: np.ndarray
    time_factor: complex | None
    dirichlet_edges: np.ndarray
    regions: Mapping[str, np.ndarray]
    current: np.ndarray | None
    coils: Sequence[CoilCurrent]

    @cached_property
    def materials(self) -> np.ndarray:
        """A number for each distinct pair of σ and μ, which rises with σ and then with μ."""
        mass, reluctivity = isotropic_part(self.mass), isotropic_part(self.reluctivity)
        return _labels(abs(mass), -reluctivity, self.mass.real, self.mass.imag, self.reluctivity)

    @cached_property
    def recovery(self) -> Recovery:
        """Smooths a field within each material."""
        return Recovery(self.mesh, self.materials)

    @cached_property
    def locator(self) -> Locator:
        """Finds the cells of points."""
        return Locator(self.mesh)


class Fields:
    """The physical fields of a solution, as `problem.fields(x)` returns them.

    The solution is the vector potential A. In a problem with a frequency the fields are complex
    peak values, with the time dependence exp(+iωt), and losses and energy are means over time.
    Otherwise they are those at the end of one implicit Euler step from rest.

    `B`, `E` and `J` take points, a row each, and return a row of three components for each point,
    also in 2D. They are continuous within each material, which is a set of cells with equal σ and
    μ. A point on an interface gets the value in the better conductor, and failing that in the more
    permeable material. A point outside the mesh gets NaN, with a warning.

    Examples
    --------
    >>> from hcurl_emin import emin_solver
    >>> from hcurl_emin.fem.grid import grid
    >>> from hcurl_emin.problems.from_mesh import problem_from_mesh
    >>> mesh = grid("hex", 5)
    >>> problem = problem_from_mesh(
    ...     mesh, sigma=0.0, dirichlet_edges=mesh.boundary_edges(), applied_field=[1, 2, 2]
    ... )
    >>> fields = problem.fields(emin_solver(problem.A, problem.D).solve(problem.b))
    >>> fields.B([[0.3, 0.4, 0.5]]).round(4)
    array([[1., 2., 2.]])
    >>> round(fields.energy["all"], 4)
    4.5
    """

    def __init__(self, physics: Physics, x: Any) -> None:
        self._physics, self._x = physics, np.array(x)
        edges = len(physics.mesh.edges)
        if self._x.shape != (edges,):
            raise ValueError(
                f"x needs a value for each of {edges:,} edges, but its shape is {self._x.shape}."
            )

    def B(self, points: Any) -> np.ndarray:
        """The magnetic flux density, curl A."""
        return self._at(points, self._flux_density)

    def E(self, points: Any) -> np.ndarray:
        """The electric field, -∂A/∂t.

        Where σ = 0 the system leaves a gradient in A open. There E is the field of a uniform
        dielectric without charges, around conductors that carry no net charge.
        """
        return -self._time_factor * self._at(points, self._potential)

    def J(self, points: Any) -> np.ndarray:
        """The current density: the eddy currents σE, and the imposed currents and coils."""
        return self._at(points, *self._currents)

    @cached_property
    def losses(self) -> dict[str, float]:
        """The power ∫ E·σE of the eddy currents in each region, and in "all" of the mesh."""
        factor = np.conj(self._time_factor)
        parts = [
            _integrals(factor * self._physics.mass[block.cells], A, weights)
            for block, A, _, weights in quadrature_fields(self._physics.mesh, self._x)
        ]
        return self._by_region(np.concatenate(parts))

    @cached_property
    def energy(self) -> dict[str, float]:
        """The magnetic energy ½ ∫ B·H in each region, and in "all" of the mesh."""
        parts = [
            _integrals(self._physics.reluctivity[block.cells] / 2, B, weights)
            for block, _, B, weights in quadrature_fields(self._physics.mesh, self._x)
        ]
        return self._by_region(np.concatenate(parts))

    def totals(self) -> dict[str, float]:
        """`losses` and `energy` in one dictionary, with keys such as "losses.plate"."""
        kinds = {"losses": self.losses, "energy": self.energy}
        return {f"{kind}.{name}": v for kind, sums in kinds.items() for name, v in sums.items()}

    @property
    def _time_factor(self) -> complex:
        if self._physics.time_factor is None:
            raise ValueError(
                "E and the losses need the frequency, which a complex sigma does not tell. "
                "Give problem_from_mesh the real conductivity as sigma, and frequency."
            )
        return self._physics.time_factor

    def _by_region(self, per_cell: np.ndarray) -> dict[str, float]:
        share = 0.5 if np.iscomplexobj(self._physics.mass) else 1.0  # the mean of cos²
        regions: dict[str, Any] = {"all": slice(None), **self._physics.regions}
        return {name: share * float(per_cell[cells].sum()) for name, cells in regions.items()}

    @cached_property
    def _flux_density(self) -> tuple[Recovery, np.ndarray]:
        samples = quadrature_fields(self._physics.mesh, self._x)
        return self._smoothed((block, B) for block, _, B, _ in samples)

    @cached_property
    def _potential(self) -> tuple[Recovery, np.ndarray]:
        physics, x = self._physics, self._x
        G = null_gradients(physics.mesh, isotropic_part(physics.mass) != 0, physics.dirichlet_edges)
        if G.shape[1]:
            M = edge_matrix(physics.mesh, reluctivity=0.0)
            x = x - gradient_part(G, M, M @ x)
        return self._smoothed((block, A) for block, A, _, _ in quadrature_fields(physics.mesh, x))

    @cached_property
    def _currents(self) -> list[tuple[Recovery, np.ndarray]]:
        physics, mesh = self._physics, self._physics.mesh
        samples = quadrature_fields(mesh, self._x)
        eddies = self._smoothed((k, -_times(physics.mass[k.cells], A)) for k, A, _, _ in samples)
        if physics.current is None and not physics.coils:
            return [eddies]
        imposed = np.zeros((mesh.cell_count, mesh.dimension), np.result_type(physics.mass))
        imposed += 0 if physics.current is None else physics.current
        groups = _labels(imposed.real)
        for coil in physics.coils:
            imposed[coil.cells] += coil.density
            groups[coil.cells] += groups.max() + 1
        recovery = Recovery(mesh, groups)
        constants = (
            (k, np.repeat(imposed[k.cells, None], len(k.element.rule[1]), 1)) for k in mesh.blocks
        )
        return [eddies, (recovery, recovery.averaged(constants))]

    def _smoothed(self, samples: Iterator[tuple[Block, np.ndarray]]) -> tuple[Recovery, np.ndarray]:
        return self._physics.recovery, self._physics.recovery.averaged(samples)

    def _at(self, points: Any, *terms: tuple[Recovery, np.ndarray]) -> np.ndarray:
        physics, points = self._physics, np.asarray(points, dtype=float)
        d = physics.mesh.dimension
        if points.shape[-1:] != (d,) or not np.isfinite(points).all():
            raise ValueError(
                f"Each point must be a row of {d} finite coordinates. The shape is {points.shape}."
            )
        rows = points.reshape(-1, d)
        cells, places = physics.locator.locate(rows, physics.materials)
        if (outside := cells < 0).any():
            low, high = physics.mesh.points.min(axis=0), physics.mesh.points.max(axis=0)
            warnings.warn(
                f"{outside.sum():,} of {len(rows):,} points are outside the mesh, and get NaN. The "
                f"first is {rows[outside][0]}, and the mesh reaches from {low} to {high}.",
                stacklevel=3,
            )
        parts = [recovery.interpolated(nodal, cells, places) for recovery, nodal in terms]
        values = in_space(np.sum(parts, axis=0))
        values[outside] = np.nan
        return values.reshape(*points.shape[:-1], 3)


def _times(coefficient: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Each cell's number or symmetric tensor times its vectors (cells, points, components)."""
    return vectors @ coefficient if coefficient.ndim == 3 else vectors * coefficient[:, None, None]


def _integrals(coefficient: np.ndarray, vectors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.einsum("cqi,cqi,cq->c", vectors.conj(), _times(coefficient, vectors), weights).real


def _labels(*keys: np.ndarray) -> np.ndarray:
    """Equal numbers for the cells that agree in all keys, in the lexicographic order of these."""
    table = np.column_stack([key.reshape(len(key), -1) for key in keys])
    order = np.lexsort(table.T[::-1])
    changes = np.diff(table[order], axis=0).any(axis=1)
    return np.append(0, changes.cumsum())[np.argsort(order)]
