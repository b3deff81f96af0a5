"""Figures of runs, for notebooks and papers. Each function returns its matplotlib figure."""

from hcurl_emin.lab.plots.costs import performance_profile, time_bars
from hcurl_emin.lab.plots.grids import beside_paper, heat_map
from hcurl_emin.lab.plots.histories import convergence
from hcurl_emin.lab.plots.lines import against, scaling

__all__ = [
    "against",
    "beside_paper",
    "convergence",
    "heat_map",
    "performance_profile",
    "scaling",
    "time_bars",
]
