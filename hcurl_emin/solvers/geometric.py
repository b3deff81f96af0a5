"""Geometric multigrid, on the finite-element prolongators of nested meshes."""

from typing import Any

from hcurl_emin._parallel import thread_count
from hcurl_emin.components import CycleName, SmootherName, preset, textbook_parts
from hcurl_emin.multigrid.hierarchy import Hierarchy
from hcurl_emin.multigrid.method import MAX_COARSE, MAX_LEVELS, Method
from hcurl_emin.protocols import Cycle, Smoother
from hcurl_emin.system.inputs import nested_transfers
from hcurl_emin.system.ordering import callers_order
from hcurl_emin.system.system import prepare_system
from hcurl_emin.transfer.reuse import Reused


def geometric_solver(
    A: Any,
    D: Any,
    *,
    transfers: Any = None,
    smoother: SmootherName | Smoother = "symmetric",
    sweeps: int = preset(1),
    cycle: CycleName | Cycle = "V",
    max_levels: int = MAX_LEVELS,
    max_coarse: int = MAX_COARSE,
    threads: int | None = None,
) -> Hierarchy:
    """Build geometric multigrid. See `emin_solver` for the other arguments.

    Parameters
    ----------
    transfers : list
        `(P, P_nodal, D_coarse)` of the whole meshes, from the finest down.
    """
    if transfers is None:
        raise ValueError("The geometric solver needs nested meshes, which only problem=model has.")
    parts, system = textbook_parts(smoother, sweeps, cycle), prepare_system(A, D)
    free = nested_transfers(system, transfers)
    method = Method(Reused(free), parts, min(max_levels, len(free) + 1), max_coarse)
    return Hierarchy(system, callers_order(system.D), method, thread_count(threads))
