"""The model problem on a mesh from Netgen."""

from functools import lru_cache
from importlib import import_module
from types import ModuleType
from typing import Any, Literal

import numpy as np

from hcurl_emin.fem.mesh import Mesh
from hcurl_emin.memory import require_memory
from hcurl_emin.problems.from_mesh import BYTES_PER_EDGE, problem_from_mesh
from hcurl_emin.problems.model import EDGES_PER_NODE, Boundary
from hcurl_emin.problems.problem import Problem
from hcurl_emin.validation import choose, number, whole_number


def unstructured_problem(
    *,
    mesh: Literal["tri", "tet"] = "tet",
    n: int = 28,
    sigma: float = 1.0,
    boundary: Boundary = "natural",
) -> Problem:
    """The model problem on Netgen's mesh of the unit square or cube.

    Parameters
    ----------
    mesh : {"tri", "tet"}
    n : int
        About so many nodes lie along a side.
    sigma : float
    boundary : {"natural", "dirichlet"}

    Returns
    -------
    Problem
    """
    dimension, n = choose("mesh", mesh, {"tri": 2, "tet": 3}), whole_number("n", n, 2)
    dirichlet = choose("boundary", boundary, {"natural": False, "dirichlet": True})
    needed = n**dimension * EDGES_PER_NODE[mesh] * BYTES_PER_EDGE[mesh]
    require_memory(needed, f"mesh={mesh} n={n}")
    cells = netgen_mesh(mesh, n)
    return problem_from_mesh(
        cells,
        sigma=number("sigma", sigma),
        dirichlet_edges=cells.boundary_edges() if dirichlet else None,
        description=f"unstructured {mesh} mesh, sigma {sigma:g}, {boundary} boundary",
        random_b=True,
    )


@lru_cache(maxsize=1)  # meshing takes longer than solving, and a sweep often keeps the mesh
def netgen_mesh(kind: str, n: int) -> Mesh:
    """Netgen's "tri" mesh of the unit square or "tet" mesh of the cube, about n nodes a side."""
    shape = netgen("geom2d").unit_square if kind == "tri" else netgen("csg").unit_cube
    return from_netgen(shape.GenerateMesh(maxh=1 / (n - 1)))


def netgen(module: str) -> ModuleType:
    """A module of Netgen, which is an optional dependency."""
    try:
        return import_module(f"netgen.{module}")
    except ImportError as error:
        raise ValueError(
            "This problem is meshed by Netgen: pip install 'hcurl-emin[netgen]'."
        ) from error


def from_netgen(made: Any) -> Mesh:
    """A Netgen mesh of triangles or tetrahedra as a `Mesh`, with its cells in the same order."""
    kind, elements = ("tri", made.Elements2D()) if made.dim == 2 else ("tet", made.Elements3D())
    return Mesh(
        np.array(made.Coordinates()), {kind: elements.NumPy()["nodes"][:, : made.dim + 1] - 1}
    )
