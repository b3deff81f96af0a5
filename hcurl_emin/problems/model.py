"""The paper's model problem: constant σ on the unit square or cube."""

from functools import partial
from typing import Literal

import numpy as np

from hcurl_emin.fem.assembly import nodal_matrix
from hcurl_emin.fem.elements import ELEMENTS
from hcurl_emin.fem.grid import distorted, grid
from hcurl_emin.fem.mesh import Mesh
from hcurl_emin.fem.refinement import grid_transfers
from hcurl_emin.memory import require_memory
from hcurl_emin.problems.from_mesh import BYTES_PER_EDGE, problem_from_mesh
from hcurl_emin.problems.problem import Problem
from hcurl_emin.validation import choose, number, positive, whole_number

Kind = Literal["tri", "quad", "tet", "hex"]
Boundary = Literal["natural", "dirichlet"]

EDGES_PER_NODE = {"tri": 3, "quad": 2, "tet": 7, "hex": 3}
# Beyond this a tetrahedron can turn inside out.
LARGEST_DISTORTION = 0.21


def model_problem(
    *,
    mesh: Kind = "tet",
    n: int = 28,
    sigma: float = 1.0,
    boundary: Boundary = "natural",
    stretch: float = 1.0,
    distortion: float = 0.0,
) -> Problem:
    """The paper's model problem, curl curl u + σu = f on a grid of the unit square or cube.

    Parameters
    ----------
    mesh : {"tri", "quad", "tet", "hex"}
    n : int
        The number of nodes along a side.
    sigma : float
    boundary : {"natural", "dirichlet"}
    stretch : float
        The factor by which the last axis is scaled.
    distortion : float
        Nodes are moved at random by up to this share of a cell.

    Returns
    -------
    Problem

    Examples
    --------
    >>> model_problem(mesh="quad", n=4).D.shape
    (24, 16)
    """
    choose("mesh", mesh, EDGES_PER_NODE)
    dimension, n = ELEMENTS[mesh].dimension, whole_number("n", n, 2)
    sigma, stretch = number("sigma", sigma), positive("stretch", stretch)
    distortion = number("distortion", distortion, LARGEST_DISTORTION)
    dirichlet = choose("boundary", boundary, {"natural": False, "dirichlet": True})
    needed = n**dimension * EDGES_PER_NODE[mesh] * BYTES_PER_EDGE[mesh]
    require_memory(needed, f"mesh={mesh} n={n}")

    def shaped(kind: str) -> Mesh:
        cells = distorted(grid(kind, n), 1 / (n - 1), distortion) if distortion else grid(kind, n)
        cells.points *= np.append(np.ones(dimension - 1), stretch)
        return cells

    cells = shaped(mesh)
    problem = problem_from_mesh(
        cells,
        sigma=sigma,
        dirichlet_edges=cells.boundary_edges() if dirichlet else None,
        description=f"{mesh} mesh of {n} nodes a side, sigma {sigma:g}, {boundary} boundary",
        random_b=True,
    )
    parent = "quad" if dimension == 2 else "hex"
    problem.extras["grid_nodal"] = lambda: nodal_matrix(shaped(parent), sigma=sigma)
    problem.extras["geometric_transfers"] = partial(grid_transfers, mesh, n)
    return problem
