"""Problems that NGSolve assembles at any order: a cube, and an anti-periodic sector."""

from functools import lru_cache
from typing import Any, Literal

import numpy as np
from scipy.sparse import hstack

from hcurl_emin.memory import require_memory
from hcurl_emin.problems.model import Boundary
from hcurl_emin.problems.problem import Problem
from hcurl_emin.sparse.csr import as_csr
from hcurl_emin.validation import choose, number, whole_number

# Measured on the cube at order 2: the peak of assembly and solve for each entry of a cell's matrix.
CELLS_PER_NODE, BYTES_PER_ENTRY = 5, 35


def ngsolve_problem(
    *,
    order: int = 2,
    kind: Literal["first", "second"] = "second",
    shape: Literal["cube", "sector"] = "cube",
    n: int = 10,
    sigma: float = 1e-2,
    contrast: float = 1e5,
    imaginary: bool = False,
    boundary: Boundary = "dirichlet",
) -> Problem:
    """A magnetized body with a conducting core, on Netgen's tetrahedra.

    Parameters
    ----------
    order : int
        NGSolve's `order`, of which 0 is the lowest.
    kind : {"first", "second"}
        Nédélec's first kind is NGSolve's `type1=True`. At order 1, that is the lowest order.
    shape : {"cube", "sector"}
        The unit cube, or a quarter of a ring whose two cuts are joined anti-periodically.
    n : int
        About so many vertices lie along a unit of length.
    sigma : float
        The conductivity around the core.
    contrast : float
        The core conducts this many times better.
    imaginary : bool
        Whether A is S + iM in place of S + M.
    boundary : {"natural", "dirichlet"}

    Returns
    -------
    Problem
        Its D is the whole gradient of the space.

    Examples
    --------
    >>> problem = ngsolve_problem(order=1, n=4)
    >>> sorted(set(np.diff(problem.D.indptr).tolist()))
    [0, 1, 2]
    """
    try:
        from hcurl_emin.peers.ngsolve_matrices import gradients, to_scipy
    except ImportError as error:
        raise ValueError(
            "This problem is assembled by NGSolve: pip install 'hcurl-emin[ngsolve]'."
        ) from error
    order, n = whole_number("order", order, 0), whole_number("n", n, 2)
    per_cell = (order + 1) * (order + 2) * (order + 3) // 2 if order else 6
    require_memory(CELLS_PER_NODE * n**3 * per_cell**2 * BYTES_PER_ENTRY, f"order={order} n={n}")
    space = hcurl_space(order, kind, shape, n, boundary, imaginary)
    weight = number("sigma", sigma) * (1j if imaginary else 1)
    form, source = forms(space, weight, number("contrast", contrast))
    free = np.fromiter(space.FreeDofs(), np.bool_)
    # The gradients above the lowest order are basis functions, on a seam too.
    plain = hcurl_space(order, kind, shape, n, boundary, is_complex=False, joined=False)
    higher, vertices = to_scipy(plain.CreateGradient()[0]), space.mesh.nv
    G = as_csr(hstack([gradients(space)[:, :vertices], higher[:, vertices:]]))[free]
    return Problem(
        to_scipy(form.Assemble().mat)[free][:, free],
        G[:, np.unique(G.indices)],
        b=source.Assemble().vec.FV().NumPy()[free],
        description=f"NGSolve's {shape} at order {order}, {kind} kind, {boundary} boundary",
    )


def hcurl_space(
    order: int, kind: str, shape: str, n: int, boundary: str, is_complex: bool, joined: bool = True
) -> Any:
    """NGSolve's space for these arguments of `ngsolve_problem`."""
    import ngsolve as ng

    space = ng.HCurl(
        _mesh(choose("shape", shape, {"cube": "cube", "sector": "sector"}), n),
        order=order,
        type1=choose("kind", kind, {"first": True, "second": False}),
        dirichlet=choose("boundary", boundary, {"natural": "", "dirichlet": "outer"}),
        complex=is_complex,
    )
    return ng.Periodic(space, phase=[-1]) if shape == "sector" and joined else space


def forms(space: Any, sigma: complex, contrast: float) -> tuple[Any, Any]:
    """The bilinear and the linear form of `ngsolve_problem`, not yet assembled."""
    import ngsolve as ng

    u, v = space.TnT()
    weight = space.mesh.MaterialCF({"core": sigma * contrast}, default=sigma)
    form, source = ng.BilinearForm(space), ng.LinearForm(space)
    form += (ng.curl(u) * ng.curl(v) + weight * u * v) * ng.dx
    # The curl of a magnetization, so that the source is compatible with σ = 0.
    source += (ng.x * ng.y) * ng.curl(v)[2] * ng.dx
    return form, source


@lru_cache(maxsize=1)  # meshing takes longer than solving, and a sweep often keeps the mesh
def _mesh(shape: str, n: int) -> Any:
    import ngsolve as ng
    from netgen import occ

    if shape == "cube":
        body, core = occ.Box((0, 0, 0), (1, 1, 1)), occ.Box((0.3, 0.3, 0.3), (0.7, 0.7, 0.7))
        body.faces.name = "outer"
    else:
        body, core = _quarter_ring(0.3, 1.3, 0.0, 0.8), _quarter_ring(0.6, 1.0, 0.2, 0.6)
        body.faces.name = "outer"
        for cut in body.faces.Min(occ.X), body.faces.Min(occ.Y):
            cut.name = "seam"
    around = body - core
    around.mat("around")
    core.mat("core")
    whole = occ.Glue([around, core])
    if shape == "sector":
        turn = occ.Rotation(occ.Axis((0, 0, 0), occ.Z), 90)
        cuts = whole.faces[occ.Y < 1e-6], whole.faces[occ.X < 1e-6]
        cuts[0].Identify(cuts[1], "seam", occ.IdentificationType.PERIODIC, turn)
    return ng.Mesh(occ.OCCGeometry(whole).GenerateMesh(maxh=1 / (n - 1)))


def _quarter_ring(inner: float, outer: float, bottom: float, top: float) -> Any:
    from netgen import occ

    hole, disc = (occ.Cylinder((0, 0, bottom), occ.Z, r, top - bottom) for r in (inner, outer))
    return (disc - hole) * occ.Box((0, 0, -1), (2, 2, 2))
