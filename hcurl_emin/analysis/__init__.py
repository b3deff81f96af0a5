"""Why a solver is slow: its spectrum, two-grid factors, slowest error mode and times."""

from hcurl_emin.analysis.eigenvalues import spectrum
from hcurl_emin.analysis.modes import Mode, slowest_mode
from hcurl_emin.analysis.summary import figures
from hcurl_emin.analysis.times import timings
from hcurl_emin.analysis.two_grid import two_grid_factors

__all__ = ["Mode", "figures", "slowest_mode", "spectrum", "timings", "two_grid_factors"]
