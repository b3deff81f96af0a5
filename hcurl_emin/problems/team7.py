"""TEAM problem 7: a racetrack coil above an aluminium plate with a hole, in SI units."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from hcurl_emin.fem.mesh import Mesh
from hcurl_emin.files.meshes import read_mesh
from hcurl_emin.memory import require_memory
from hcurl_emin.problems.coils import Coil
from hcurl_emin.problems.from_mesh import BYTES_PER_EDGE, MU_0, problem_from_mesh
from hcurl_emin.problems.problem import Problem
from hcurl_emin.problems.unstructured import from_netgen, netgen
from hcurl_emin.validation import SettingError, number, positive

PLATE_CONDUCTIVITY, FREQUENCY, AMPERE_TURNS = 3.526e7, 200.0, 2742.0
# Boxes, by two opposite corners. The coil lies between two distances from the sides of its core.
PLATE = (0, 0, 0), (0.294, 0.294, 0.019)
HOLE = (0.018, 0.018, -1), (0.126, 0.126, 1)
COIL_CORE, COIL_DISTANCES = ((0.144, 0.05, 0.049), (0.244, 0.15, 0.149)), (0.025, 0.05)
WALLS = (-0.8, -0.8, -0.8), (1.1, 1.1, 0.95)
# The field changes fastest in the air between the plate and the coil.
GAP = (0, 0, 0.019), (0.294, 0.294, 0.049)
# The largest cells of the coil and of the air, in units of `cell_size`, and how fast cells grow.
# They were chosen to meet the measurements of Bz to 3% with few edges.
COIL_CELL, AIR_CELL, GRADING = 2.0, 40.0, 0.4
# The number of edges times the cube of `cell_size` is about this.
EDGES_TIMES_CELL_VOLUME = 0.08
# The blocks of team7.g.
BLOCKS = {"air": "1", "plate": "2", "coil": "3456"}


def team7(
    *,
    path: Path | None = None,
    air: float = 0.0,
    time_step: float | None = None,
    frequency: float | None = None,
    cell_size: float = 0.009,
) -> Problem:
    """TEAM problem 7, with the regions "plate", "coil" and "air".

    Parameters
    ----------
    path : Path, optional
        The mesh `team7.g` of the Hephaestus project, in which block 1 is air, 2 the plate, and 3 to
        6 the coil. Without it, Netgen makes a mesh.
    air : float
        σ outside the plate.
    time_step, frequency : float, optional
        Without either, the frequency is 200 Hz.
    cell_size : float
        Of Netgen's cells in the plate and between the plate and the coil, in metres.

    Returns
    -------
    Problem
    """
    if time_step is None and frequency is None:
        frequency = FREQUENCY
    air = number("air", air)
    mesh, regions = _meshed(positive("cell_size", cell_size)) if path is None else _read(path)
    sigma = np.full(mesh.cell_count, air)
    sigma[regions["plate"]] = PLATE_CONDUCTIVITY
    return problem_from_mesh(
        mesh,
        sigma=sigma,
        reluctivity=1 / MU_0,
        dirichlet_edges=mesh.boundary_edges(),
        description="TEAM 7, "
        + (f"{frequency:g} Hz" if time_step is None else f"a step of {time_step:g} s"),
        frequency=frequency,
        time_step=time_step,
        coils=[Coil(regions["coil"], AMPERE_TURNS, axis=[0, 0, 1])],
        regions=regions,
    )


def measured_bz() -> tuple[np.ndarray, np.ndarray]:
    """The measurements at 50 Hz by Fujiwara and Nakata (COMPEL 9, 1990).

    Returns
    -------
    points : ndarray
        In metres: 17 along the line A1-B1, then 17 along A2-B2.
    bz : ndarray
        The complex peak value in tesla, with the time dependence exp(+iωt).

    Examples
    --------
    >>> points, bz = measured_bz()
    >>> print(points[7], f"{bz[7]:.6f}")
    [0.126 0.072 0.034] 0.007811-0.000497j
    """
    table = np.loadtxt(Path(__file__).with_name("team7_50hz.csv"), delimiter=",")
    return table[:, :3] / 1e3, (table[:, 3] - 1j * table[:, 4]) / 1e4


def _read(path: Path) -> tuple[Mesh, dict[str, np.ndarray]]:
    named = read_mesh(Path(path).expanduser())
    if not set("".join(BLOCKS.values())) <= named.regions.keys():
        raise SettingError(
            f"problem=team7 needs a mesh with the blocks 1 to 6, as in team7.g, but {path} has: "
            f"{', '.join(named.regions) or 'none'}. "
            "Leave out problem.path, or use problem=mesh_file."
        )
    return named.mesh, {
        name: np.concatenate([named.regions[block] for block in blocks])
        for name, blocks in BLOCKS.items()
    }


@lru_cache(maxsize=1)  # a sweep over the frequency keeps the mesh
def _meshed(cell_size: float) -> tuple[Mesh, dict[str, np.ndarray]]:
    edges = EDGES_TIMES_CELL_VOLUME / cell_size**3
    require_memory(round(2 * edges * BYTES_PER_EDGE["tet"]), f"cell_size={cell_size:g}")
    occ = netgen("occ")

    def racetrack(distance: float) -> Any:
        margin = np.array([distance, distance, 0])
        box = occ.Box(tuple(COIL_CORE[0] - margin), tuple(COIL_CORE[1] + margin))
        return box.MakeFillet(
            [e for e in box.edges if not np.isclose(e.start.z, e.end.z)], distance
        )

    inner, outer = map(racetrack, COIL_DISTANCES)
    plate, coil = occ.Box(*PLATE) - occ.Box(*HOLE), outer - inner
    gap = occ.Box(*GAP)
    air = occ.Box(*WALLS) - plate - coil - gap
    parts = (plate, "plate", 1), (gap, "air", 1), (coil, "coil", COIL_CELL), (air, "air", AIR_CELL)
    for solid, name, size in parts:
        solid.mat(name)
        solid.maxh = size * cell_size
    made = occ.OCCGeometry(occ.Glue([plate, coil, gap, air])).GenerateMesh(grading=GRADING)
    names = np.array(made.GetRegionNames(dim=3))[made.Elements3D().NumPy()["index"] - 1]
    return from_netgen(made), {name: np.flatnonzero(names == name) for name in BLOCKS}
