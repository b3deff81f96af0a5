"""SpHcurlAMG with the settings that reproduce the paper's tables."""

from functools import partial

from hcurl_emin.components import preset
from hcurl_emin.solvers.emin import emin_solver

paper_solver = partial(
    emin_solver,
    omega=preset(0.5),
    iterations=preset(1),
    drop_tol=preset(0.0),
    coarsening="smoothed_aggregation",
    start="least_norm",
    energy="auto",
    smoother="symmetric",
    cycle="V",
    overcorrection=preset(1.0),
    reinforce=False,
    arithmetic="real",
    ordering="given",
)
paper_solver.__doc__ = """`emin_solver` with the paper's settings as its defaults."""
