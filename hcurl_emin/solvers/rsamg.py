"""The method of Reitzinger and Schöberl, and its extension by smoothed aggregation."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import diags_array

from hcurl_emin.algebra.csr import as_csr
from hcurl_emin.algebra.spectrum import jacobi_radius
from hcurl_emin.solvers import settings
from hcurl_emin.solvers.hierarchy import Hierarchy
from hcurl_emin.solvers.inputs import Inputs
from hcurl_emin.solvers.method import Method
from hcurl_emin.solvers.numbering import callers_order
from hcurl_emin.solvers.system import prepare_system
from hcurl_emin.transfer.coarse_gradient import coarse_mesh
from hcurl_emin.transfer.constraint import commuting_constraint
from hcurl_emin.transfer.grid import Grid, Transfer
from hcurl_emin.transfer.nodal import plain_aggregation
from hcurl_emin.transfer.start import whitney
from hcurl_emin.validation import number


def piecewise_constant_transfer(grid: Grid, *, drop_tol: float) -> Transfer:
    """A coarse edge interpolates, with ±1, to the fine edges between its two aggregates."""
    P_nodal, aggregates = plain_aggregation(grid, drop_tol=drop_tol)
    coarse = coarse_mesh(grid.D, aggregates, P_nodal.shape[1])
    constraint = commuting_constraint(grid.D, P_nodal, coarse)
    P = whitney(grid, constraint).copy()
    P.eliminate_zeros()
    return Transfer(P, P_nodal, constraint.coarse.D, aggregates)


def smoothed_transfer(grid: Grid, *, drop_tol: float) -> Transfer:
    """P = (I - α diag(S)⁻¹ S)(I - D W Dᵀ) P̄ commutes with P_nodal = (I - W DᵀD) P̄_nodal."""
    plain, D, S = piecewise_constant_transfer(grid, drop_tol=drop_tol), grid.D, grid.energy
    laplacian = as_csr(D.T @ D)
    inverse_degree = 1 / np.maximum(laplacian.diagonal(), np.finfo(float).tiny ** 0.5)
    W = diags_array(4 / 3 / jacobi_radius(laplacian, inverse_degree) * inverse_degree)
    P = plain.P - D @ (W @ (D.T @ plain.P))
    P_nodal = plain.P_nodal - W @ laplacian @ plain.P_nodal
    alpha = 4 / 3 / max(jacobi_radius(S, grid.energy_inverse), 1.0)
    P -= diags_array(alpha * grid.energy_inverse) @ (S @ plain.P)  # S takes no notice of gradients
    return Transfer(as_csr(P), as_csr(P_nodal), plain.D_coarse, plain.aggregates)


def _aggregation_solver(
    transfer: Callable[..., Transfer],
    A: Any,
    D: Any,
    *,
    nodal: Any = None,
    S: Any = None,
    drop_tol: float = 0.0,
    smoother: settings.SmootherName = "symmetric",
    sweeps: int = 1,
    cycle: settings.CycleName = "V",
    max_levels: int = settings.MAX_LEVELS,
    max_coarse: int = settings.MAX_COARSE,
    threads: int | None = None,
) -> Hierarchy:
    """The arguments mean what they do in `emin_solver`. Only the smoothed method needs S."""
    cycling = settings.cycling(smoother, sweeps, cycle, max_levels, max_coarse)
    system = prepare_system(A, D)
    inputs = Inputs(system, callers_order(system.D))
    method = Method(
        transfer=partial(transfer, drop_tol=number("drop_tol", drop_tol, 1)),
        nodal=inputs.nodal(nodal, None),
        energy=inputs.curl_curl(S, "smoothed_rsamg") if transfer is smoothed_transfer else None,
        **cycling,
    )
    return Hierarchy(system, inputs.numbering, method, settings.thread_count(threads))


rsamg_solver = partial(_aggregation_solver, piecewise_constant_transfer)
smoothed_rsamg_solver = partial(_aggregation_solver, smoothed_transfer)
