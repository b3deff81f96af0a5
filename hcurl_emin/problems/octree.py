"""A grounded dipole in the earth, on an octree with hanging nodes from `discretize`."""

from typing import Any

import numpy as np
from scipy.constants import mu_0
from scipy.sparse import csr_array

from hcurl_emin.memory import require_memory
from hcurl_emin.problems.problem import Problem
from hcurl_emin.validation import SettingError, number, positive, whole_number

WIDTH = 6400.0  # of the cube, in metres
# Measured at n = 128: the edges over n³, and the peak of assembly and solve for each.
EDGES_PER_CELL, BYTES_PER_EDGE = 0.06, 3500


def octree_problem(
    *,
    n: int = 64,
    sigma: float = 1e-2,
    contrast: float = 1e5,
    air: float = 1e-8,
    frequency: float = 1.0,
) -> Problem:
    """The electric field of a dipole above a buried block, as SimPEG discretizes it.

    Parameters
    ----------
    n : int
        So many of the finest cells would span the mesh: a power of two, 16 or more. Doubling it
        refines the mesh once.
    sigma, air : float
        The conductivities of the ground and of the air, in S/m.
    contrast : float
        The block conducts this many times better than the ground.
    frequency : float
        In Hz.

    Returns
    -------
    Problem
        A is complex, and D has rows like (1, -½, -½) over the edge's length.

    Examples
    --------
    >>> problem = octree_problem(n=16)
    >>> int(np.diff(problem.D.indptr).max())
    5
    """
    mesh = octree(n)
    centres = mesh.cell_centers
    conductivity = np.where(centres[:, 2] > 0, number("air", air), positive("sigma", sigma))
    in_block = (np.abs(centres - [0, 0, -WIDTH / 8]) < WIDTH / 16).all(axis=1)
    conductivity[in_block] *= positive("contrast", contrast)
    curl, omega = mesh.edge_curl, 2 * np.pi * positive("frequency", frequency)
    S = csr_array(curl.T @ mesh.get_face_inner_product(1 / mu_0) @ curl)
    A = csr_array(S + 1j * omega * mesh.get_edge_inner_product(conductivity))
    b = np.zeros(mesh.n_edges, complex)
    b[np.linalg.norm(mesh.edges_x - [0, 0, -WIDTH / 16], axis=1).argmin()] = -1j * omega
    return Problem(
        A,
        csr_array(mesh.nodal_gradient),
        b=b,
        description=f"dipole on an octree of {mesh.n_cells:,} cells, {frequency:g} Hz",
        extras={"S": lambda: S},
    )


def octree(n: int) -> Any:
    """A `discretize.TreeMesh` around the origin, finest in a box at the surface z = 0."""
    try:
        from discretize import TreeMesh
    except ImportError as error:
        raise ValueError(
            "This problem is built by discretize: pip install 'hcurl-emin[simpeg]'."
        ) from error
    if whole_number("n", n, 16) & (n - 1):
        raise SettingError(f"n must be a power of two for an octree, not {n}.")
    require_memory(n**3 * EDGES_PER_CELL * BYTES_PER_EDGE, f"problem=octree n={n}")
    mesh = TreeMesh([[(WIDTH / n, n)]] * 3, origin="CCC", diagonal_balance=True)
    corners = np.array([[-0.12, -0.12, -0.18], [0.12, 0.12, 0.02]]) * WIDTH
    mesh.refine_box(corners[:1], corners[1:], [-1], finalize=False)
    mesh.refine_ball([[0, 0, 0]], [WIDTH / 4], [-2])
    return mesh
