"""Stranded coils: cells and their ampere-turns, and the sense in which the current runs."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from hcurl_emin.fem.assembly import cell_volumes
from hcurl_emin.fem.mesh import Mesh
from hcurl_emin.fem.topology import separate_pieces, submesh
from hcurl_emin.problems.arguments import cell_numbers, finite, in_space, vector
from hcurl_emin.problems.winding import Winding, windings
from hcurl_emin.validation import SettingError

# A mean cosine between the current and the given sense that is less than this may be the mesh's
# doing. Over a whole coil such errors cancel far better than in a single cell.
LEAST_ALIGNMENT, LEAST_ALIGNMENT_AT_A_POINT = 0.01, 0.3


@dataclass(frozen=True, eq=False)
class Coil:
    """A stranded coil, whose current follows its shape and is uniform over its section.

    The coil is a closed loop, or it has two ends on the Dirichlet boundary. If it is made of
    separate pieces, each carries the ampere-turns.

    Without `axis` and `direction`, a loop runs counter-clockwise about z and an open coil runs
    towards greater z. Where that component of the loop's normal, or of the way from end to end, is
    less than half of the largest, y takes the place of z, and failing that x.

    Parameters
    ----------
    cells : array_like
        The numbers of its cells, or a boolean for each cell of the mesh.
    ampere_turns : float
        The current through its section: the peak value, and in 2D per unit of depth. A negative
        value reverses the current.
    axis : sequence of float, optional
        The current runs counter-clockwise about this vector, seen from its tip. It has three
        components, also in 2D.
    direction : sequence of float, optional
        The current runs along this vector: at the point `at`, or else from end to end.
    at : sequence of float, optional
        A point in the coil, or near it.
    phase : float
        In degrees, for a problem with a frequency. The current is cos(ωt + phase) times its peak.
    name : str
        What messages call the coil.

    Examples
    --------
    >>> from hcurl_emin.fem.grid import grid
    >>> from hcurl_emin.problems.from_mesh import problem_from_mesh
    >>> mesh = grid("quad", 9)
    >>> frame = abs(mesh.centroids() - 0.5).max(axis=1) == 0.3125
    >>> print(problem_from_mesh(mesh, coils=[Coil(frame, 100, axis=[0, 0, -1])]).description)
    Coil: 100 ampere-turns, counter-clockwise about (0, 0, -1)
    """

    cells: Any
    ampere_turns: float
    _: KW_ONLY
    axis: Sequence[float] | None = None
    direction: Sequence[float] | None = None
    at: Sequence[float] | None = None
    phase: float = 0.0
    name: str = ""


@dataclass(frozen=True)
class CoilCurrent:
    """The current of one connected piece of a coil.

    Attributes
    ----------
    cells, density : ndarray
        The piece's cells, and the current density in each.
    edges, load : ndarray
        The piece's edges, and the load vector on them.
    description : str
        The ampere-turns and their sense, in words.
    """

    cells: np.ndarray
    density: np.ndarray
    edges: np.ndarray
    load: np.ndarray
    description: str


def coil_currents(mesh: Mesh, coil: Coil, dirichlet: np.ndarray) -> list[CoilCurrent]:
    """The current in each separate piece of a coil. `dirichlet` marks edges."""
    name = f"Coil {coil.name}".strip()
    try:
        cells = cell_numbers(mesh, "cells", coil.cells)
        if not len(cells):
            raise ValueError("it has no cells.")
        amperes: complex = finite("ampere_turns", coil.ampere_turns)
        size = f"{amperes:g} ampere-turns"
        if finite("phase", coil.phase):
            amperes *= np.exp(1j * np.radians(coil.phase))
            size += f" at {coil.phase:g}°"
        pieces = separate_pieces(mesh, cells)
        _check_sense(coil, mesh.dimension, len(pieces))
        centre = np.average(mesh.centroids()[cells], 0, cell_volumes(submesh(mesh, cells)[0]))
        currents = []
        for count, piece in enumerate(pieces, 1):
            part, edges = submesh(mesh, piece)
            winding, sign, sense = _oriented(part, windings(part, dirichlet[edges]), coil, centre)
            which = f", piece {count} of {len(pieces)}" if len(pieces) > 1 else ""
            density, load = sign * amperes * winding.density, sign * amperes * winding.load
            words = f"{name}{which}: {size}, {sense}"
            currents.append(CoilCurrent(piece, density, edges, load, words))
    except ValueError as error:
        raise SettingError(f"{name}: {error}") from error
    return currents


def _check_sense(coil: Coil, dimension: int, pieces: int) -> None:
    for key, size in {"axis": 3, "direction": dimension, "at": dimension}.items():
        value = getattr(coil, key)
        if value is not None and not vector(key, value, size).any() and key != "at":
            raise ValueError(f"{key} must not be zero.")
    if coil.axis is not None and coil.direction is not None:
        raise ValueError("give axis or direction, not both.")
    if coil.at is not None and coil.direction is None:
        raise ValueError("at needs a direction, along which the current runs there.")
    if coil.at is not None and pieces > 1:
        raise ValueError(
            f"one point cannot give the sense of {pieces} separate pieces. Make each a coil."
        )


def _oriented(
    mesh: Mesh, choices: list[Winding], coil: Coil, centre: np.ndarray
) -> tuple[Winding, float, str]:
    """The winding that agrees best with the coil's sense, its sign, and that sense in words."""
    places, volumes = in_space(mesh.centroids() - centre), cell_volumes(mesh)
    densities = [in_space(each.density) for each in choices]
    axis, direction, least = coil.axis, coil.direction, LEAST_ALIGNMENT
    if axis is None and direction is None:
        if not choices[0].closed:
            direction = _leading_axis(volumes @ densities[0])[: mesh.dimension]
        elif len(choices) == 1:
            axis = _leading_axis(volumes @ np.cross(places, densities[0]))
        else:
            raise ValueError(
                "it is a hollow ring. Give axis if it is wound along the ring, or at and direction "
                "if it is wound around the ring's section."
            )
        densities = densities[:1]
    if axis is not None:
        wanted, sense = np.cross(axis, places), f"counter-clockwise about {_written(axis)}"
    else:
        wanted = np.tile(in_space(np.array([direction], float)), (len(places), 1))
        sense = f"along {_written(direction)}"
    if coil.at is not None:
        nearest = np.linalg.norm(mesh.centroids() - coil.at, axis=1).argmin()
        volumes, least = np.arange(len(places)) == nearest, LEAST_ALIGNMENT_AT_A_POINT
        sense += f" at {_written(coil.at)}"
    cosines = np.array([_mean_cosine(each, wanted, volumes) for each in densities])
    best = abs(cosines).argmax()
    if abs(cosines[best]) < least:
        raise ValueError(
            f"its current runs neither {sense} nor against that. Give axis for a loop, direction "
            "for an open coil, or for any coil a point (at) with the current's direction there."
        )
    return choices[best], np.sign(cosines[best]), sense


def _mean_cosine(u: np.ndarray, v: np.ndarray, weights: np.ndarray) -> float:
    lengths = weights @ (np.linalg.norm(u, axis=1) * np.linalg.norm(v, axis=1))
    return weights @ (u * v).sum(axis=1) / lengths if lengths else 0.0


def _leading_axis(components: np.ndarray) -> list[float]:
    """Not simply the largest component, since the mesh would then decide for a coil at 45°."""
    return np.eye(3)[np.flatnonzero(abs(components) >= abs(components).max() / 2)[-1]].tolist()


def _written(components: Any) -> str:
    return f"({', '.join(f'{each:g}' for each in components)})"
