"""A dipole in a layered earth under air, by finite volumes on a padded tensor grid.

This is the staggered-grid scheme of the packages discretize and emg3d: an unknown is the electric
field along an edge, not its integral, and the mass matrix is diagonal.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from scipy.constants import mu_0
from scipy.sparse import block_array, csr_array, diags_array, eye_array, kron, vstack

from hcurl_emin.memory import require_memory
from hcurl_emin.problems.from_mesh import BYTES_PER_EDGE
from hcurl_emin.problems.problem import Problem
from hcurl_emin.sparse.csr import as_csr
from hcurl_emin.validation import SettingError, positive, whole_number

# The side of the cube of equal cells, in metres. The surface halves it.
CORE = 1600.0
# The depth of each layer's top in metres, and its σ in S/m. The third is a resistive reservoir.
LAYERS = {0.0: 0.1, 200.0: 1.0, 400.0: 0.01, 600.0: 0.5}
DIPOLE_DEPTH = 100.0


@dataclass(frozen=True)
class Earth:
    """A model on a tensor grid.

    Attributes
    ----------
    nodes : ndarray
        The coordinates of the nodes along each of the three axes, in metres. z points up.
    conductivity : ndarray
        σ of each cell in S/m, indexed by x, y and z.
    """

    nodes: np.ndarray
    conductivity: np.ndarray


def layered_earth(edges: int, growth: float, air: float) -> Earth:
    """The model of `earth_problem`. A quarter of the cells at each end of an axis are padding."""
    quarter = max(round(((edges / 3) ** (1 / 3) + 2 / 3) / 4), 1)
    widths = CORE / (2 * quarter) * np.append(np.ones(quarter), growth ** np.arange(1, quarter + 1))
    nodes = np.concatenate([-widths.cumsum()[::-1], [0.0], widths.cumsum()])
    depths = -(nodes[1:] + nodes[:-1]) / 2
    column = np.array([air, *LAYERS.values()])[np.searchsorted(list(LAYERS), depths)]
    return Earth(nodes, np.tile(column, (len(column), len(column), 1)))


def earth_problem(
    *, edges: int = 90_000, frequency: float = 1.0, growth: float = 1.5, air: float = 1e-8
) -> Problem:
    """The electric field of a buried dipole of 1 A·m along x: curl curl E/μ₀ + iωσE = -iωJ.

    Edges are numbered as in discretize: those along x, y and then z, with x running fastest.
    Those on the walls keep only their diagonal. A row of D holds ±1 over the edge's length.

    Parameters
    ----------
    edges : int
        About how many edges lie inside the walls. 90,000 gives 32³ cells, and 750,000 gives 64³.
    frequency : float
        In hertz.
    growth : float
        The ratio of the widths of two neighbouring cells of the padding.
    air : float
        σ above the surface, in S/m.

    Returns
    -------
    Problem
        A complex symmetric system, with the dipole as b.

    Examples
    --------
    >>> earth_problem(edges=1000).A.shape
    (1944, 1944)
    """
    require_memory(whole_number("edges", edges, 1) * BYTES_PER_EDGE["hex"], f"edges={edges}")
    if positive("growth", growth) < 1:
        raise SettingError(f"growth must be 1 or more, not {growth!r}.")
    omega = 2 * np.pi * positive("frequency", frequency)
    earth = layered_earth(edges, growth, positive("air", air))
    S, M, D = _finite_volumes(earth)
    points = np.column_stack([x.ravel("F") for x in np.meshgrid(*[earth.nodes] * 3, indexing="ij")])
    midpoints = abs(D.sign()) @ points / 2
    on_wall = (np.abs(midpoints) == earth.nodes[-1]).any(axis=1)
    inside = diags_array(1.0 * ~on_wall)
    S = as_csr(inside @ S @ inside + diags_array(S.diagonal() * on_wall))

    along_x = midpoints[: len(midpoints) // 3]
    b = np.zeros(len(midpoints), complex)
    b[np.linalg.norm(along_x - [0, 0, -DIPOLE_DEPTH], axis=1).argmin()] = -1j * omega
    return Problem(
        as_csr(S + 1j * omega * M, complex),
        D,
        b=b,
        coordinates=points,
        description=f"a dipole in a layered earth, {len(earth.nodes) - 1}³ cells, {frequency:g} Hz",
        extras={"S": lambda: S},
    )


def _finite_volumes(earth: Earth) -> tuple[csr_array, csr_array, csr_array]:
    """The curl-curl matrix, the mass matrix and the gradient."""
    widths = np.diff(earth.nodes)
    n = len(widths)
    derivative = diags_array([-1 / widths, 1 / widths], offsets=[0, 1], shape=(n, n + 1))
    halves = diags_array([widths / 2, widths / 2], offsets=[0, -1], shape=(n + 1, n))
    whole, on_cells, on_nodes = diags_array(widths), eye_array(n), eye_array(n + 1)

    def by_axis(factors: dict[int, Any], otherwise: Any) -> csr_array:
        return _kronecker([factors.get(axis, otherwise) for axis in range(3)])

    def derivative_of(component: int, along: int) -> csr_array:
        return by_axis({component: on_cells, along: derivative}, on_nodes)

    curl = block_array(
        [
            [None, -derivative_of(1, along=2), derivative_of(2, along=1)],
            [derivative_of(0, along=2), None, -derivative_of(2, along=0)],
            [-derivative_of(0, along=1), derivative_of(1, along=0), None],
        ]
    )
    # Each cell gives half of its volume to each of its faces, and a quarter to each of its edges.
    faces = np.concatenate([by_axis({k: halves}, whole).sum(axis=1) for k in range(3)])
    sigma = earth.conductivity.ravel("F")
    masses = np.concatenate([by_axis({k: whole}, halves) @ sigma for k in range(3)])
    gradient = vstack([by_axis({k: derivative}, on_nodes) for k in range(3)])
    return curl.T @ diags_array(faces / mu_0) @ curl, diags_array(masses), as_csr(gradient)


def _kronecker(factors: Sequence[Any]) -> csr_array:
    """The product of one operator for each axis, on values in which the first axis runs fastest."""
    return reduce(lambda fast, slow: kron(slow, fast, format="csr"), factors)
