"""emg3d, the geometric multigrid solver of geophysics, on the system of `problem=earth`."""

from typing import Any

import numpy as np
from scipy.constants import mu_0


def solve_with_emg3d(
    nodes: np.ndarray,
    conductivity: np.ndarray,
    b: np.ndarray,
    frequency: float,
    rtol: float,
    **settings: Any,
) -> tuple[np.ndarray, int]:
    """Solve the system that `earth_problem` assembles for this model.

    emg3d's equations are ours times -μ₀, so its relative residual is ours.

    Parameters
    ----------
    nodes : ndarray
        The coordinates of the nodes along each of the three axes.
    conductivity : ndarray
        σ of each cell, indexed by x, y and z.
    b : ndarray
        The right-hand side.
    frequency : float
        In hertz.
    rtol : float
        The relative residual to reach.
    **settings
        Further arguments of `emg3d.solve`, such as `sslsolver` and `semicoarsening`.

    Returns
    -------
    x : ndarray
        The electric field along each edge.
    cycles : int
        How many multigrid cycles it took.
    """
    try:
        import emg3d
    except ImportError as error:
        raise ValueError("This needs emg3d: pip install 'hcurl-emin[bench]'.") from error
    grid = emg3d.TensorMesh([np.diff(nodes)] * 3, [nodes[0]] * 3)
    model = emg3d.Model(grid, conductivity, mapping="Conductivity")
    source = emg3d.Field(grid, mu_0 * b, frequency=frequency)
    field, report = emg3d.solve(model, source, tol=rtol, return_info=True, verb=-1, **settings)
    return np.array(field.field), report["it_mg"]
