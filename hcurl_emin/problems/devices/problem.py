"""A device's system, in static, time-step or time-harmonic form."""

from functools import lru_cache
from typing import Literal

import numpy as np

from hcurl_emin.fem.mesh import Mesh
from hcurl_emin.memory import require_memory
from hcurl_emin.problems.devices.meshing import cell_size, mesh_device
from hcurl_emin.problems.devices.shapes import DEVICES
from hcurl_emin.problems.from_mesh import BYTES_PER_EDGE, MU_0, problem_from_mesh, time_factor
from hcurl_emin.problems.problem import Problem
from hcurl_emin.validation import choose, number, positive, whole_number


def device_problem(
    device: Literal["yoke", "shield", "laminations", "motor", "blocks"] = "yoke",
    *,
    edges: int = 45_000,
    permeability: float = 1e3,
    conductivity: float = 2e6,
    background: float = 0.0,
    time_step: float | None = None,
    frequency: float | None = None,
) -> Problem:
    """The magnetic vector potential of a device's coils, in a box with Dirichlet walls.

    The problem is static unless `time_step` or `frequency` is given.

    Parameters
    ----------
    device : {"yoke", "shield", "laminations", "motor", "blocks"}
        Which device.
    edges : int
        About how many edges the mesh has. Below some thousands, the shape sets their number.
    permeability : float
        The relative permeability μr of the iron.
    conductivity : float
        σ of the iron in S/m. A static problem has no eddy currents, and does not use it.
    background : float
        A small σ wherever no eddy currents flow: outside the iron, or everywhere if the problem
        is static. With 0 the matrix is singular, and b is compatible with it.
    time_step : float, optional
        Δt in seconds, for one step of the implicit Euler method: A = S + M/Δt.
    frequency : float, optional
        f in hertz, for the time-harmonic form: A = S + 2πi·f·M.

    Returns
    -------
    Problem
        With the coils' current as b, and the regions iron, coil and air.

    Examples
    --------
    >>> problem = device_problem("yoke", edges=3000, frequency=50)
    >>> problem.A.dtype
    dtype('complex128')
    """
    description = choose("device", device, DEVICES).description
    require_memory(whole_number("edges", edges, 1) * BYTES_PER_EDGE["tet"], f"edges={edges}")
    permeability = positive("permeability", permeability)
    conductivity, background = (
        number("conductivity", conductivity),
        number("background", background),
    )
    time_factor(time_step, frequency)  # a wrong form is refused before the meshing
    if frequency is not None:
        form = f"{frequency:g} Hz"
    elif time_step is not None:
        form = f"a step of {time_step:g} s"
    else:
        form, conductivity = "static", background
    mesh, materials, walls, current = _meshed(device, edges)
    iron = materials == "iron"
    return problem_from_mesh(
        mesh,
        sigma=np.where(iron, conductivity, background),
        reluctivity=np.where(iron, 1 / permeability, 1.0) / MU_0,
        dirichlet_edges=walls,
        current=current,
        time_step=time_step,
        frequency=frequency,
        regions={name: materials == name for name in ("iron", "coil", "air")},
        description=f"{description}, relative permeability {permeability:g}, {form}",
    )


@lru_cache(maxsize=1)  # meshing takes longer than solving, and a sweep often keeps the mesh
def _meshed(name: str, edges: int) -> tuple[Mesh, np.ndarray, np.ndarray, np.ndarray]:
    """The mesh, the material of each cell, the edges on the walls, and J in each cell."""
    device = DEVICES[name]
    mesh, materials = mesh_device(device, cell_size(device, edges))
    current = np.sum([coil.current_density(mesh.centroids()) for coil in device.coils], axis=0)
    return mesh, materials, mesh.boundary_edges(), current
