"""Geometric multigrid, on the finite-element prolongators of nested meshes."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from hcurl_emin.solvers import settings
from hcurl_emin.solvers.hierarchy import Hierarchy
from hcurl_emin.solvers.method import Method
from hcurl_emin.sparse.csr import as_csr
from hcurl_emin.system.numbering import callers_order
from hcurl_emin.system.system import System, prepare_system
from hcurl_emin.transfer.grid import Grid, Transfer


def geometric_solver(
    A: Any,
    D: Any,
    *,
    transfers: Any = None,
    smoother: settings.SmootherName = "symmetric",
    sweeps: int = 1,
    cycle: settings.CycleName = "V",
    max_levels: int = settings.MAX_LEVELS,
    max_coarse: int = settings.MAX_COARSE,
    threads: int | None = None,
) -> Hierarchy:
    """`transfers` lists (P, P_nodal, D_coarse) of the whole meshes, from the finest down."""
    if transfers is None:
        raise ValueError("The geometric solver needs nested meshes, which only problem=model has.")
    system = prepare_system(A, D)
    free = _without_dirichlet(system, transfers)
    cycling = settings.cycling(smoother, sweeps, cycle, max_levels, max_coarse)
    cycling["max_levels"] = min(max_levels, len(free) + 1)
    method = Method(transfer=partial(_at_depth, free), **cycling)
    return Hierarchy(system, callers_order(system.D), method, settings.thread_count(threads))


def _without_dirichlet(system: System, transfers: Sequence[Any]) -> list[Transfer]:
    """Drop the coarse edges and nodes that interpolate to Dirichlet edges and nodes."""
    fixed_edges = system.row_lengths <= 1
    fixed_nodes = np.ones(system.callers_D.shape[1], np.bool_)
    fixed_nodes[system.nodes] = False
    rows, result = np.ones(len(fixed_edges), np.bool_), []  # the finest level keeps all its edges
    for P, P_nodal, D in ([as_csr(M) for M in matrices] for matrices in transfers):
        nodes = ~fixed_nodes
        fixed_edges, fixed_nodes = (
            abs(P).T @ fixed_edges > 1e-10,
            abs(P_nodal).T @ fixed_nodes > 1e-10,
        )
        parts = (
            P[rows][:, ~fixed_edges],
            P_nodal[nodes][:, ~fixed_nodes],
            D[~fixed_edges][:, ~fixed_nodes],
        )
        result.append(Transfer(as_csr(parts[0]), as_csr(parts[1]), as_csr(parts[2])))
        rows = ~fixed_edges
    return result


def _at_depth(transfers: Sequence[Transfer], grid: Grid) -> Transfer:
    return transfers[grid.depth]
