"""The method of Reitzinger and Schöberl, and its extension by smoothed aggregation."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from hcurl_emin.coarsening.nodal import plain_aggregation
from hcurl_emin.solvers import settings
from hcurl_emin.solvers.hierarchy import Hierarchy
from hcurl_emin.solvers.method import Method
from hcurl_emin.sparse.csr import as_csr, with_data
from hcurl_emin.sparse.spectrum import jacobi_radius
from hcurl_emin.sparse.symmetric import Symmetric
from hcurl_emin.system.inputs import Inputs
from hcurl_emin.system.numbering import callers_order
from hcurl_emin.system.system import prepare_system
from hcurl_emin.transfer.coarse_gradient import coarse_mesh
from hcurl_emin.transfer.grid import Grid, Transfer
from hcurl_emin.validation import number


def piecewise_constant_transfer(grid: Grid, *, drop_tol: float) -> Transfer:
    """A coarse edge interpolates, with ±1, to the fine edges between its two aggregates."""
    P_nodal, aggregates = plain_aggregation(grid, drop_tol=drop_tol)
    coarse = coarse_mesh(grid.gradient, aggregates, P_nodal.shape[1])
    tails, heads = np.append(aggregates, coarse.nodes)[grid.gradient.ends].T
    rows = np.flatnonzero(tails != heads)
    tails, heads = tails[rows], heads[rows]
    numbers = with_data(coarse.later, np.arange(coarse.later.nnz))
    columns = numbers[np.minimum(tails, heads), np.maximum(tails, heads)] if len(rows) else rows
    values = np.sign(heads - tails) * grid.gradient.scale[rows]
    P = csr_array((values, (rows, columns)), shape=(grid.D.shape[0], numbers.nnz))
    return Transfer(as_csr(P), P_nodal, coarse.D, aggregates)


def smoothed_transfer(grid: Grid, *, drop_tol: float) -> Transfer:
    """P = (I - α diag(S)⁻¹ S)(I - D W Dᵀ) P̄ commutes with P_nodal = (I - W DᵀD) P̄_nodal."""
    plain, D = piecewise_constant_transfer(grid, drop_tol=drop_tol), grid.D
    S = grid.energy.tocsr()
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
    inputs, smoothed = Inputs(system, callers_order(system.D)), transfer is smoothed_transfer
    method = Method(
        transfer=partial(transfer, drop_tol=number("drop_tol", drop_tol, 1)),
        nodal=inputs.nodal(nodal),
        energy=Symmetric.of(inputs.curl_curl(S, "smoothed_rsamg")) if smoothed else None,
        **cycling,
    )
    return Hierarchy(system, inputs.numbering, method, settings.thread_count(threads))


rsamg_solver = partial(_aggregation_solver, piecewise_constant_transfer)
smoothed_rsamg_solver = partial(_aggregation_solver, smoothed_transfer)
