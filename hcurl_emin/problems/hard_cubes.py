"""The unit cube with one difficulty at a time: a tensor, flat or graded cells, or a wave term.

Each has Dirichlet walls, and a ring of current about the cube's vertical axis as its source.
"""

from typing import Any

import numpy as np

from hcurl_emin.fem.assembly import load_vector
from hcurl_emin.fem.grid import distorted, grid
from hcurl_emin.fem.mesh import Mesh
from hcurl_emin.memory import require_memory
from hcurl_emin.problems.from_mesh import BYTES_PER_EDGE, problem_from_mesh
from hcurl_emin.problems.model import EDGES_PER_NODE
from hcurl_emin.problems.problem import Problem
from hcurl_emin.problems.sources import divergence_free
from hcurl_emin.validation import number, positive, whole_number

# How far each node of a grid is moved, in cells, so that no solver gains from its regularity.
DISTORTION = 0.2
# The ratio of the heights of two neighbouring layers of prisms.
LAYER_GROWTH = 1.3


def fibres(*, n: int = 19, sigma: float = 1.0, ratio: float = 1e4) -> Problem:
    """Tetrahedra with n nodes a side. σ is `ratio` times larger along a diagonal than across."""
    along = np.full((3, 3), 1 / 3)
    tensor = positive("sigma", sigma) * (np.eye(3) + (positive("ratio", ratio) - 1) * along)
    return _driven(_tetrahedra(n), f"fibres along a diagonal, 1:{ratio:g}", sigma=tensor)


def stacked_iron(
    *, n: int = 19, sigma: float = 1.0, in_plane: float = 2000.0, across: float = 20.0
) -> Problem:
    """Tetrahedra with n nodes a side, around a core whose μr is `across` in x, else `in_plane`."""
    mesh = _tetrahedra(n)
    core = np.diag(
        1 / np.array([positive("across", across), *[positive("in_plane", in_plane)] * 2])
    )
    return _driven(
        mesh,
        f"a core of permeability {in_plane:g} in the plane and {across:g} across",
        sigma=positive("sigma", sigma),
        reluctivity=np.where(_in_core(mesh)[:, None, None], core, np.eye(3)),
    )


def prism_layers(*, n: int = 17, sigma: float = 1.0, aspect: float = 100.0) -> Problem:
    """Prisms on triangles with n nodes a side, `aspect` times wider than high at half height."""
    _check_size(n)
    spacing = 1 / (n - 1)
    heights = [spacing / positive("aspect", aspect)]
    while sum(heights) < 0.5:
        heights.append(min(LAYER_GROWTH * heights[-1], spacing))
    half = np.cumsum(heights) / (2 * sum(heights))
    levels = 0.5 + np.concatenate([-half[::-1], [0.0], half])
    base = distorted(grid("tri", n), spacing, DISTORTION)
    points = np.column_stack([np.tile(base.points, (len(levels), 1)), levels.repeat(n**2)])
    bottoms = np.concatenate([base.cells["tri"] + k * n**2 for k in range(len(levels) - 1)])
    mesh = Mesh(points, {"prism": np.hstack([bottoms, bottoms + n**2])})
    return _driven(mesh, f"prism layers of 1:{aspect:g}", sigma=number("sigma", sigma))


def graded_tetrahedra(*, n: int = 15, sigma: float = 1.0, ratio: float = 1e3) -> Problem:
    """Netgen's tetrahedra with n nodes a side, `ratio` times smaller at four points inside."""
    _check_size(n)
    try:
        from netgen import meshing, occ
    except ImportError as error:
        raise ValueError("This mesh needs Netgen: pip install 'hcurl-emin[netgen]'.") from error
    sizes = meshing.MeshingParameters(maxh=1 / (n - 1), grading=0.4)
    for point in [(0.3, 0.3, 0.3), (0.7, 0.7, 0.3), (0.3, 0.7, 0.7), (0.7, 0.3, 0.7)]:
        sizes.RestrictH(*point, h=1 / (n - 1) / positive("ratio", ratio))
    made = occ.OCCGeometry(occ.Box((0, 0, 0), (1, 1, 1))).GenerateMesh(sizes)
    mesh = Mesh(
        np.array(made.Coordinates()), {"tet": made.Elements3D().NumPy()["nodes"][:, :4] - 1}
    )
    return _driven(mesh, f"tetrahedra graded 1:{ratio:g}", sigma=positive("sigma", sigma))


def displacement_currents(
    *, n: int = 19, sigma: float = 100.0, background: float = 0.0, wavenumber: float = 1.0
) -> Problem:
    """S + iσM - k²M on tetrahedra with n nodes a side, with `sigma` in a core.

    σ is `background` around the core. The empty cube first resonates at k = √2·π, or 4.44.
    """
    mesh = _tetrahedra(n)
    losses = np.where(_in_core(mesh), number("sigma", sigma), number("background", background))
    mass = 1j * losses - number("wavenumber", wavenumber) ** 2
    return _driven(mesh, f"displacement currents, k = {wavenumber:g}", sigma=mass)


def _check_size(n: int) -> None:
    edges = whole_number("n", n, 3) ** 3 * EDGES_PER_NODE["tet"]
    require_memory(edges * BYTES_PER_EDGE["tet"], f"n={n}")


def _tetrahedra(n: int) -> Mesh:
    _check_size(n)
    return distorted(grid("tet", n), 1 / (n - 1), DISTORTION)


def _in_core(mesh: Mesh) -> np.ndarray:
    return (np.abs(mesh.centroids() - 0.5) < 0.25).all(axis=1)


def _driven(mesh: Mesh, description: str, **materials: Any) -> Problem:
    walls, nowhere = mesh.boundary_edges(), np.zeros(mesh.cell_count, bool)
    b = divergence_free(mesh, load_vector(mesh, _ring_current), nowhere, walls)
    return problem_from_mesh(mesh, dirichlet_edges=walls, b=b, description=description, **materials)


def _ring_current(points: np.ndarray) -> np.ndarray:
    x, y, z = (points - 0.5).T
    from_the_ring = np.hypot(np.hypot(x, y) - 0.35, z)
    return np.column_stack([-y, x, 0 * z]) * np.exp(-((from_the_ring / 0.1) ** 2))[:, None]
