"""TEAM problem 7: a racetrack coil above an aluminium plate with a hole, in SI units.

The mesh is `team7.g` of the Hephaestus project: block 1 is air, 2 the plate, and 3 to 6 the coil.
"""

from pathlib import Path

import numpy as np

from hcurl_emin.fem.assembly import load_vector
from hcurl_emin.files.meshes import read_mesh
from hcurl_emin.problems.from_mesh import problem_from_mesh
from hcurl_emin.problems.mesh_file import by_region, time_factor
from hcurl_emin.problems.problem import Problem
from hcurl_emin.problems.sources import divergence_free
from hcurl_emin.validation import SettingError, number

PLATE_CONDUCTIVITY, MU_0 = 3.526e7, 4e-7 * np.pi
FREQUENCY = 200.0
AMPERE_TURNS, COIL_SECTION = 2742.0, 0.025 * 0.1
# The coil keeps its distance from this rectangle.
COIL_CORE = np.array([[0.144, 0.05], [0.244, 0.15]])


def team7(
    *,
    path: Path | None = None,
    air: float = 0.0,
    time_step: float | None = None,
    frequency: float | None = None,
) -> Problem:
    """At 200 Hz, unless `frequency` or `time_step` is given. `air` is σ outside the plate."""
    if path is None:
        raise SettingError("problem=team7 needs problem.path, the mesh team7.g.")
    named = read_mesh(Path(path).expanduser())
    if time_step is None and frequency is None:
        frequency = FREQUENCY
    sigma = by_region(named, "sigma", {"2": PLATE_CONDUCTIVITY}, number("air", air), number)
    density = by_region(
        named, "current", dict.fromkeys("3456", AMPERE_TURNS / COIL_SECTION), 0.0, number
    )
    mesh, fixed = named.mesh, named.mesh.boundary_edges()
    # Also a token σ in air must not carry the part of the current that the mesh fails to close.
    b = divergence_free(
        mesh, load_vector(mesh, _winding, density), sigma == PLATE_CONDUCTIVITY, fixed
    )
    return problem_from_mesh(
        mesh,
        sigma=sigma * time_factor(time_step, frequency),
        reluctivity=1 / MU_0,
        dirichlet_edges=fixed,
        b=b,
        description="TEAM 7, "
        + (f"{frequency:g} Hz" if frequency else f"a step of {time_step:g} s"),
    )


def _winding(points: np.ndarray) -> np.ndarray:
    x, y = (points[:, :2] - np.clip(points[:, :2], *COIL_CORE)).T
    return np.column_stack([-y, x, 0 * x]) / np.maximum(np.hypot(x, y), 1e-9)[:, None]
