"""The serial coarsening on each rank's nodes. Aggregates stay within a rank; smoothing does not."""

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.coarsening.aggregates import aggregate
from hcurl_emin.coarsening.sparse_aggregation import (
    SOFTEST_COUPLING,
    SparseAggregation,
    smoothed,
    strong_graph,
)
from hcurl_emin.petsc.layout import Layout
from hcurl_emin.petsc.level import DistributedLevel
from hcurl_emin.petsc.rows import Rows, places_in
from hcurl_emin.sparse.csr import as_csr, entry_rows


def coarsen(
    level: DistributedLevel, coarsening: SparseAggregation, least_nodes: int
) -> tuple[Rows, np.ndarray]:
    """P_nodal and each node's aggregate. Ranks merge that would keep under `least_nodes`."""
    if level.depth == 0 and level.is_singular:
        level.auxiliary_nodal = _with_faint_laplacian(level)
    N = level.auxiliary_nodal or level.N
    A, block = N.local, N.local[:, N.owned]
    neighbours = block
    if level.depth:  # a coarse matrix also couples nodes that lie far apart
        D = level.D.local[:, level.D.owned]
        neighbours = as_csr(D.T @ D)
    strong = strong_graph(block, coarsening.drop_tol, neighbours)
    strong.data[:] = 1.0
    if level.has_jumps:
        stiff = _stiff_couplings(level, N)
        A, stiff = as_csr(A.multiply(stiff)), stiff[:, N.owned]
        block, strong = A[:, N.owned], as_csr(strong.multiply(stiff).multiply(stiff.T))
    own = aggregate(block, strong) if block.shape[0] else np.zeros(0, np.int32)

    layout = Layout.of(level.comm, own.max(initial=-1) + 1)
    aggregates = layout.start + own.astype(np.int64)
    columns, near = np.unique(N.halo.fetch(aggregates), return_inverse=True)
    # The kernel takes a square matrix, so the ghosts get empty rows, which are cut off again.
    indptr = np.pad(A.indptr, (N.owned.start, len(near) - N.owned.stop), mode="edge")
    square = csr_array((A.data, A.indices, indptr), shape=(len(near), len(near)))
    P = smoothed(square, near.astype(np.int32), coarsening.truncation) if len(near) else square
    return Rows(P[N.owned], columns, layout.on_fewer_ranks(least_nodes)), aggregates


def _stiff_couplings(level: DistributedLevel, N: Rows) -> csr_array:
    """Ones, in the columns of N, at the couplings that do not run through iron."""
    D = level.D.with_data(abs(level.D.local.data))
    indptr, columns, sizes = level.edges.absolute().galerkin(D).global_arrays()
    rows, largest = np.repeat(np.arange(len(indptr) - 1), np.diff(indptr)), np.zeros(len(indptr))
    np.maximum.at(largest, rows, sizes * (rows + N.layout.start != columns))
    places, present = places_in(N.columns, columns)
    stiff = present & (sizes >= SOFTEST_COUPLING * largest[rows])
    return csr_array((np.ones(stiff.sum()), (rows[stiff], places[stiff])), shape=N.local.shape)


def _with_faint_laplacian(level: DistributedLevel) -> Rows:
    """DᵀAD, and where σ = 0 makes that vanish, a graph Laplacian too faint to matter elsewhere."""
    N = level.N
    rows, columns, insulated = entry_rows(N.local), N.local.indices, level.insulated_nodes
    faint = level.noise * level.node_magnitude / np.maximum(np.diff(N.local.indptr), 1)
    on_diagonal = rows + N.owned.start == columns
    touched = (insulated[rows] | (N.halo.fetch(1.0 * insulated) > 0)[columns]) & ~on_diagonal
    weights = touched * np.minimum(faint[rows], N.halo.fetch(faint)[columns])
    data = np.where(touched, -weights, N.local.data)
    diagonal = level.nodes.diagonal * ~insulated + np.bincount(rows, weights, len(faint))
    data[on_diagonal] = diagonal[rows[on_diagonal]]
    return N.with_data(data)
