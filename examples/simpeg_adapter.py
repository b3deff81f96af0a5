"""A SimPEG survey on an octree, with `EminSolver` in place of a direct solver."""

import discretize
import numpy as np
from simpeg.electromagnetics import frequency_domain as fdem

from hcurl_emin.adapters.simpeg import EminSolver

mesh = discretize.TreeMesh([[(25.0, 128)]] * 3, origin="CCC", diagonal_balance=True)
mesh.refine_points([[0, 0, 0], [150, 0, 0]], padding_cells_by_level=[4, 3, 2])
sigma = np.where(mesh.cell_centers[:, 2] < 0, 1e-2, 1e-8)

receiver = fdem.receivers.PointMagneticFluxDensitySecondary([[150.0, 0, 0]], "z", "imag")
survey = fdem.Survey([fdem.sources.MagDipole([receiver], f, [0.0, 0, 0]) for f in (100.0, 300.0)])

simulation = fdem.Simulation3DElectricField(
    mesh, survey=survey, sigma=sigma, solver=EminSolver, solver_opts={"mesh": mesh}
)
data = simulation.dpred()

# At a low induction number, a half-space gives -μ²ωσ/(16πr).
limit = -((4e-7 * np.pi) ** 2) * (2 * np.pi * 100.0) * 1e-2 / (16 * np.pi * 150)
error = abs(data[0] / limit - 1)
print(f"Im Bz on {mesh.n_edges:,} edges: {data} T. The limit at 100 Hz is {limit:.2e} T.")
