"""A conducting sphere in a uniform alternating field, whose losses are known exactly. SI units."""

from itertools import combinations, product

import numpy as np
from scipy.special import ive

from hcurl_emin.fem.grid import tensor_grid
from hcurl_emin.fem.mesh import Mesh
from hcurl_emin.memory import require_memory
from hcurl_emin.problems.from_mesh import BYTES_PER_EDGE, MU_0, problem_from_mesh
from hcurl_emin.problems.problem import Problem
from hcurl_emin.validation import positive, whole_number

RADIUS, FLUX_DENSITY = 0.05, 0.01
# In radii. A wall this far away changes the losses by about 2/20³ of their value.
WALL = 20.0
# Prism layers fill this share of the radius.
SKIN = 0.4
# The mesh has at most so many edges, times n³.
EDGES = 600


def sphere(
    *,
    n: int = 4,
    prisms: bool = False,
    sigma: float = 1e7,
    permeability: float = 1.0,
    frequency: float = 50.0,
) -> Problem:
    """A sphere of radius 50 mm in air, in a field of 10 mT (peak) along z.

    The regions are "sphere" and "air", and the description gives the exact losses.

    Parameters
    ----------
    n : int
        The number of tetrahedra along a radius. All cells shrink as 1/n.
    prisms : bool
        Whether n layers of prisms lie under the surface, around a smaller core of tetrahedra.
    sigma, permeability : float
        The sphere's conductivity and relative permeability.
    frequency : float

    Returns
    -------
    Problem
    """
    n = whole_number("n", n, 1)
    require_memory(2 * EDGES * n**3 * BYTES_PER_EDGE["tet"], f"problem=sphere n={n}")
    exact = exact_losses(sigma, permeability, frequency)
    mesh = _mesh(n, prisms)
    radii = np.linalg.norm(mesh.points, axis=1)
    inside = np.concatenate([radii[block.nodes].mean(axis=1) < RADIUS for block in mesh.blocks])
    return problem_from_mesh(
        mesh,
        sigma=sigma * inside,
        reluctivity=np.where(inside, 1 / permeability, 1) / MU_0,
        dirichlet_edges=mesh.boundary_edges(),
        description=f"a sphere in a uniform field at {frequency:g} Hz, exact losses {exact:.6g} W",
        frequency=frequency,
        applied_field=[0, 0, FLUX_DENSITY],
        regions={"sphere": inside, "air": ~inside},
    )


def exact_losses(sigma: float, permeability: float, frequency: float) -> float:
    """The mean losses in watts of the sphere in unbounded air.

    Inside, the potential is a modified spherical Bessel function of κr, with κ² = iωμσ. Outside it
    is that of the uniform field and of a dipole, whose lag behind the field gives the losses.

    Examples
    --------
    >>> print(f"{exact_losses(1e7, 1.0, 50.0):.3f} W")
    3.453 W
    """
    omega, mu = 2 * np.pi * positive("frequency", frequency), positive("permeability", permeability)
    kappa_a = RADIUS * np.sqrt(1j * omega * mu * MU_0 * positive("sigma", sigma))
    slope = (kappa_a * ive(0.5, kappa_a) / ive(1.5, kappa_a) - 1) / mu  # of rA, over A, outside
    dipole = (2 - slope) / (1 + slope)
    return float(-np.pi * omega * RADIUS**3 * FLUX_DENSITY**2 / MU_0 * dipole.imag)


def _mesh(n: int, prisms: bool) -> Mesh:
    """A ball of tetrahedra, whose surface is extruded outwards in shells."""
    points, core, triangles = _unit_ball(n)
    on_surface, triangles = np.unique(triangles, return_inverse=True)
    depths = SKIN * np.linspace(1, 0, n + 1) ** 1.5 if prisms else np.zeros(1)
    steps = np.linspace(0, 1, 2 * n + 1)[1:]
    radii = np.append(1 - depths, WALL ** ((steps + 3 * steps**3) / 4))
    new = len(points) + np.arange((len(radii) - 1) * len(on_surface))
    shells = np.append(on_surface, new).reshape(len(radii), -1)[:, triangles]
    columns = np.concatenate([shells[:-1], shells[1:]], axis=2)
    skin, air = (part.reshape(-1, 6) for part in np.split(columns, [len(depths) - 1]))
    # The corners of each triangle ascend, so two neighbours cut their common side alike.
    cells = {"tet": np.vstack([core, air[:, 0:4], air[:, 1:5], air[:, 2:6]])}
    points = np.vstack([radii[0] * points, *(r * points[on_surface] for r in radii[1:])])
    return Mesh(RADIUS * points, cells | ({"prism": skin} if prisms else {}))


def _unit_ball(n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points, tetrahedra and surface triangles: a cube with its shells bent into spheres."""
    octant = tensor_grid("tet", [np.arange(n + 1)] * 3)
    mirrored = np.vstack([octant.points * signs for signs in product((1, -1), repeat=3)])
    lattice, numbers = np.unique(mirrored.astype(int), axis=0, return_inverse=True)
    tets = np.sort(numbers.reshape(8, -1)[:, octant.cells["tet"]].reshape(-1, 4))
    shell = abs(lattice).max(axis=1, keepdims=True)
    faces = tets[:, list(combinations(range(4), 3))].reshape(-1, 3)
    rays = np.tan(np.pi / 4 * lattice / np.maximum(shell, 1))  # at equal angles from each other
    points = shell / n * rays / np.maximum(np.linalg.norm(rays, axis=1, keepdims=True), 0.5)
    return points, tets, faces[(shell[faces, 0] == n).all(axis=1)]
