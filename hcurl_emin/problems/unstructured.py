"""The model problem on a mesh from Netgen."""

from functools import lru_cache
from typing import Literal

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
    """The unit square or cube, with about n nodes a side."""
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
    try:
        from netgen import csg, geom2d
    except ImportError as error:
        raise ValueError("Unstructured meshes need Netgen: pip install netgen-mesher.") from error
    made = (geom2d.unit_square if kind == "tri" else csg.unit_cube).GenerateMesh(maxh=1 / (n - 1))
    elements, corners = (made.Elements2D(), 3) if kind == "tri" else (made.Elements3D(), 4)
    return Mesh(np.array(made.Coordinates()), {kind: elements.NumPy()["nodes"][:, :corners] - 1})
