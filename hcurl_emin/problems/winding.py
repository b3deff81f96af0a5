"""The paths that a current can take through a piece of a coil, found from its mesh alone.

A path is a steady conduction problem. Its field is a driving field, which has no curl and adds up
to one volt along the path, less the gradient that makes the current free of divergence.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.fem.assembly import cell_fields, edge_matrix
from hcurl_emin.fem.mesh import Mesh
from hcurl_emin.fem.topology import covered_patches, euler_characteristic, loop_fields
from hcurl_emin.problems.sources import gradient_part, group_gradients

# On the racetrack of TEAM 7 the density varies by 13% (rms) after one step, by 3% after two and by
# 1% after these. More steps gain little.
EVENING_STEPS = 8
# The least field of a cell, as a share of the greatest. It bounds the contrast in conductivity.
FIELD_FLOOR = 1e-5


@dataclass(frozen=True)
class Winding:
    """One ampere along a path through a mesh.

    Attributes
    ----------
    closed : bool
        Whether the path is a loop. Otherwise it runs between two patches of Dirichlet boundary.
    density : ndarray
        The current density in each cell.
    load : ndarray
        The load vector, which has no discrete divergence except at the ends of an open path.
    """

    closed: bool
    density: np.ndarray
    load: np.ndarray


def windings(mesh: Mesh, dirichlet: np.ndarray) -> list[Winding]:
    """The ways to wind a connected mesh, the open one first. `dirichlet` marks edges.

    Most coils have one. A pipe between two walls has two, and so has a hollow ring.
    """
    D, ends, loops = mesh.gradient(), covered_patches(mesh, dirichlet), loop_fields(mesh)
    found = []
    if len(ends) == 2:
        nodes = np.arange(len(mesh.points))
        G = group_gradients(mesh, np.where(np.isin(nodes, np.concatenate(ends)), ends[0][0], nodes))
        found.append(_uniform(mesh, D @ np.isin(nodes, ends[0]), G, closed=False))
    if loops.shape[1] == 1:
        found.append(_uniform(mesh, loops[:, 0], D, closed=True))
    elif loops.shape[1] == 2 and euler_characteristic(mesh) == 0:  # a ring around a cavity
        found += [_uniform(mesh, each, D, closed=True) for each in _untwisted(mesh, *loops.T)]
    if found:
        return found
    if loops.shape[1]:
        raise ValueError(
            f"it branches into {loops.shape[1]} loops, so its shape does not tell how it is wound. "
            "Give each loop a region and a coil of its own, and fill any holes through the winding."
        )
    raise ValueError(
        f"it is no closed loop, and it meets the Dirichlet boundary in {len(ends)} places instead "
        "of 2. Name all the regions that make up the loop, and see that they share their nodes. If "
        "the coil is open, make the boundary Dirichlet at its two ends, and not along its sides."
    )


def _uniform(mesh: Mesh, driving: np.ndarray, G: csr_array, *, closed: bool) -> Winding:
    """A solid conductor's current crowds to the inside of a bend, and a stranded coil's does not.

    So each step divides the conductivity by the current density, which evens the density out.
    """
    conductivity = np.ones(mesh.cell_count)
    for _ in range(EVENING_STEPS):
        M = edge_matrix(mesh, sigma=conductivity, reluctivity=0.0)
        driving = driving - gradient_part(G, M, M @ driving)
        field = cell_fields(mesh, driving)[0]
        density, strength = conductivity[:, None] * field, np.linalg.norm(field, axis=1)
        conductivity = 1 / np.maximum(strength / strength.max(), FIELD_FLOOR)
    amperes = driving @ M @ driving  # the power at one volt
    return Winding(closed, density / amperes, M @ driving / amperes)


def _untwisted(mesh: Mesh, *loops: np.ndarray) -> list[np.ndarray]:
    """Of all whole combinations of two loops, the two of least energy, by Lagrange's reduction.

    On a hollow ring, one runs along the ring and the other around its section.
    """
    D, M = mesh.gradient(), edge_matrix(mesh, reluctivity=0.0)
    u, v = (each - gradient_part(D, M, M @ each) for each in loops)
    while True:
        v = v - round(u @ M @ v / (u @ M @ u)) * u
        if v @ M @ v >= u @ M @ u:
            return [u, v]
        u, v = v, u
