"""Look-alikes of the paper's two ALEGRA problems, whose matrices are not public.

They follow its description: hexahedra, a thin winding conductor, and a jump of seven orders.
"""

import numpy as np

from hcurl_emin.fem.grid import tensor_grid
from hcurl_emin.fem.mesh import Mesh
from hcurl_emin.memory import require_memory
from hcurl_emin.problems.from_mesh import BYTES_PER_EDGE, problem_from_mesh
from hcurl_emin.problems.problem import Problem
from hcurl_emin.validation import number, positive, whole_number

SNAKE_ASPECT = 68 / 81  # of the paper's mesh of 69 x 82 x 3 nodes
SNAKE_RUNS = 7
HELIX_TURNS = 4


def snake(
    *,
    edges: int = 44_000,
    wide: bool = False,
    sigma: float = 1e3,
    background: float = 1e-4,
    permeability: float = 1.0,
) -> Problem:
    """A conductor that winds through a slab three nodes thick.

    Parameters
    ----------
    edges : int
        The mesh has about so many.
    wide : bool
        Whether the conductor runs along the longer side of the slab.
    sigma, background : float
        σ in the conductor, and around it.
    permeability : float
        μ in the conductor. Around it, μ is one.

    Returns
    -------
    Problem
    """
    _check_size(edges)
    long = round((edges / 8 / SNAKE_ASPECT) ** 0.5)
    counts = [round(SNAKE_ASPECT * long), long][:: -1 if wide else 1]
    axes = [np.arange(count) / (long - 1) for count in (*counts, 3)]
    mesh = tensor_grid("hex", axes)
    x, y = (mesh.centroids()[:, :2] / [axes[0][-1], axes[1][-1]]).T
    run, height = np.divmod(y * SNAKE_RUNS - 0.35, 1)
    along = (height < 0.3) & (run >= 0) & (np.abs(x - 0.5) < 0.4)
    turn = np.abs(x - np.where(run % 2, 0.125, 0.875)) < 0.025
    inside = along | (turn & (run >= 0) & (run < SNAKE_RUNS - 1))
    name = f"snake conductor (a look-alike) on {counts[0]} x {counts[1]} x 3 nodes"
    return _two_materials(mesh, inside, sigma, background, permeability, name)


def coax(
    *,
    edges: int = 164_000,
    sigma: float = 1e3,
    background: float = 1e-4,
    permeability: float = 1.0,
) -> Problem:
    """A round cable: a central wire, a helix around it, and a shield.

    Parameters
    ----------
    edges : int
        The mesh has about so many.
    sigma, background : float
        σ in the conductor, and around it.
    permeability : float
        μ in the conductor. Around it, μ is one.

    Returns
    -------
    Problem
    """
    _check_size(edges)
    across = round((edges / 6) ** (1 / 3))
    side, length = np.linspace(-1, 1, across), np.linspace(0, 4, round(edges / 3 / across**2) + 1)
    box = tensor_grid("hex", [side, side, length])
    u, v, z = box.points.T
    # A square bent nearly into a disc: all the way, its corner cells would be flat.
    bent = u * np.sqrt(1 - 0.45 * v**2), v * np.sqrt(1 - 0.45 * u**2), z
    mesh = Mesh(np.column_stack(bent) / 2, box.cells)
    x, y, z = mesh.centroids().T
    radius, phase = np.hypot(x, y), (np.arctan2(y, x) / (2 * np.pi) - HELIX_TURNS * z / 2) % 1
    helix = (np.abs(radius - 0.27) < 0.05) & (phase < 0.3)
    inside = (radius < 0.1) | helix | (radius > 0.44)
    name = "coaxial cable with a helical conductor (a look-alike)"
    return _two_materials(mesh, inside, sigma, background, permeability, name)


def _check_size(edges: int) -> None:
    require_memory(whole_number("edges", edges, 500) * BYTES_PER_EDGE["hex"], f"edges={edges}")


def _two_materials(
    mesh: Mesh, inside: np.ndarray, sigma: float, background: float, permeability: float, name: str
) -> Problem:
    conductivity = np.where(inside, number("sigma", sigma), number("background", background))
    reluctivity = np.where(inside, 1 / positive("permeability", permeability), 1.0)
    return problem_from_mesh(
        mesh, sigma=conductivity, reluctivity=reluctivity, description=name, random_b=True
    )
