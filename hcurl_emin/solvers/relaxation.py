"""Hiptmair relaxation alone: a cycle without its coarse correction."""

from typing import Any

from hcurl_emin._parallel import thread_count
from hcurl_emin.components import SmootherName, preset, textbook_parts
from hcurl_emin.multigrid.coarsest import SmoothingWith
from hcurl_emin.multigrid.hierarchy import Hierarchy
from hcurl_emin.multigrid.method import Method, checked
from hcurl_emin.protocols import Smoother
from hcurl_emin.system.ordering import callers_order
from hcurl_emin.system.system import prepare_system


def relaxation_solver(
    A: Any,
    D: Any,
    *,
    smoother: SmootherName | Smoother = "symmetric",
    sweeps: int = preset(1),
    threads: int | None = None,
) -> Hierarchy:
    """Build a solver that only smooths, forward and in reverse: by default the paper's two sweeps.

    See `emin_solver` for the arguments.
    """
    parts, system = textbook_parts(smoother, sweeps, "V"), prepare_system(A, D)
    parts["coarse_solver"] = SmoothingWith(checked(parts, "smoother"))
    method = Method(None, parts, max_levels=1, max_coarse=1)
    return Hierarchy(system, callers_order(system.D), method, thread_count(threads))
