"""SpHcurlAMG with the settings that reproduce the paper's tables."""

from functools import partial

from hcurl_emin.solvers.emin import emin_solver

paper_solver = partial(
    emin_solver,
    omega=0.5,
    iterations=1,
    drop_tol=0.0,
    coarsening="smoothed_aggregation",
    start="least_norm",
    energy="auto",
    smoother="symmetric",
    cycle="V",
    overcorrection=1.0,
    reinforce=False,
    ordering="given",
)
