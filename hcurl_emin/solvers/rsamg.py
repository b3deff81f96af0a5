"""The method of Reitzinger and Schöberl, and its extension by smoothed aggregation."""

from collections.abc import Callable
from functools import partial
from typing import Any

from hcurl_emin._parallel import thread_count
from hcurl_emin.components import CycleName, SmootherName, preset, textbook_parts
from hcurl_emin.level import Transfer
from hcurl_emin.multigrid.hierarchy import Hierarchy
from hcurl_emin.multigrid.method import MAX_COARSE, MAX_LEVELS, Method
from hcurl_emin.protocols import Cycle, Smoother
from hcurl_emin.system.inputs import Inputs
from hcurl_emin.system.ordering import callers_order
from hcurl_emin.system.system import prepare_system
from hcurl_emin.transfer.reitzinger_schoeberl import piecewise_constant_transfer, smoothed_transfer
from hcurl_emin.validation import number


def _aggregation_solver(
    transfer: Callable[..., Transfer],
    A: Any,
    D: Any,
    *,
    nodal: Any = None,
    S: Any = None,
    drop_tol: float = 0.0,
    smoother: SmootherName | Smoother = "symmetric",
    sweeps: int = preset(1),
    cycle: CycleName | Cycle = "V",
    max_levels: int = MAX_LEVELS,
    max_coarse: int = MAX_COARSE,
    threads: int | None = None,
) -> Hierarchy:
    parts, system = textbook_parts(smoother, sweeps, cycle), prepare_system(A, D)
    inputs = Inputs(system, callers_order(system.D))
    energy = inputs.energy("S", S, "smoothed_rsamg") if transfer is smoothed_transfer else None
    transfer = partial(transfer, drop_tol=number("drop_tol", drop_tol, 1))
    method, nodal = Method(transfer, parts, max_levels, max_coarse), inputs.nodal(nodal)
    return Hierarchy(
        system, inputs.ordering, method, thread_count(threads), nodal=nodal, energy=energy
    )


rsamg_solver = partial(_aggregation_solver, piecewise_constant_transfer)
rsamg_solver.__doc__ = """Reitzinger and Schöberl's method. See `emin_solver` for the arguments."""
smoothed_rsamg_solver = partial(_aggregation_solver, smoothed_transfer)
smoothed_rsamg_solver.__doc__ = """`rsamg_solver` with smoothed prolongators. It needs `S`."""
