"""The default nodal coarsening: smoothed aggregation that keeps the edge prolongator sparse.

A row of P has an entry for nearly each pair of coarse nodes at its edge, so what P_nodal saves, P
saves twice over.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._kernels import aggregation
from hcurl_emin._parallel import over_rows
from hcurl_emin.coarsening.aggregates import DROP_TOL, aggregate
from hcurl_emin.coarsening.edge_laplacian import edge_laplacian
from hcurl_emin.level import Level
from hcurl_emin.sparse.csr import arrays, as_csr, entry_rows, only_entries, with_data
from hcurl_emin.sparse.rows import build_rows
from hcurl_emin.validation import number

# 4/(3ρ) for the trilinear Laplacian, where it makes interpolation linear. Simplices gain as well.
DAMPING = 8 / 9
# A strong coupling has at least this share of its two rows' largest. On flat bilinear and trilinear
# cells the couplings that must be weak reach a quarter.
DOMINANCE = 0.27
# A coupling this many times longer than the shortest at both of its nodes crosses a stretched cell.
# Tuned on the model problems stretched 30-fold.
LONGEST_COUPLING = 3.5
# A coupling with less than this share of a node's largest curl-curl term runs through iron.
# Tuned on winding conductors with μr = 1000.
SOFTEST_COUPLING = 0.01
# On tetrahedra, a truncated row keeps at most so many weights. On the devices and on Netgen's cube,
# that takes a fifth off the setup and the memory, for 3% more iterations.
WEIGHTS_ON_TETRAHEDRA = 3


@dataclass(frozen=True)
class SparseAggregation:
    """Smoothed aggregation with truncation, which keeps the edge prolongator sparse.

    Aggregates follow strong couplings only. Smoothing follows those that are large within
    their own row, so that a node in air interpolates from the conductor beside it, but not the
    reverse.

    Parameters
    ----------
    drop_tol : float
        Couplings below this share of √(aᵢᵢ·aⱼⱼ) are weak. So are positive ones, and those far
        below the largest of their rows.
    truncation : float
        Weights below this share of their row's largest are dropped. The default was tuned for
        setup + solve on the model problems and on Netgen's cube and square. Unless it is 0, a row
        on a mesh of tetrahedra also keeps only three weights.
    """

    drop_tol: float = DROP_TOL
    truncation: float = 0.16

    def __post_init__(self) -> None:
        number("drop_tol", self.drop_tol, 1)
        number("truncation", self.truncation, 1)

    def coarsen(self, level: Level) -> tuple[csr_array, np.ndarray]:
        A, survey = level.auxiliary_nodal, level.finest.survey
        if level.coordinates is not None:
            A = short_couplings(A, level.coordinates)
        # A coarse matrix also couples nodes that lie far apart, and those need no bridge.
        neighbours = edge_laplacian(level) if level.depth else A
        strong = strong_graph(A, self.drop_tol, neighbours)
        if not level.coarsens_by_edges and len(survey.high_contrast_nodes):
            stiff = stiff_couplings(level)
            strong.data[:] = 1.0
            A, strong = as_csr(A.multiply(stiff)), as_csr(strong.multiply(stiff).multiply(stiff.T))
        on_tetrahedra = not survey.is_planar and survey.is_simplicial
        most = WEIGHTS_ON_TETRAHEDRA if on_tetrahedra and self.truncation else None
        aggregates = aggregate(A, strong)
        return smoothed(A, aggregates, self.truncation, most), aggregates


def smoothed(
    A: csr_array, aggregates: np.ndarray, truncation: float, most_weights: int | None = None
) -> csr_array:
    shape = A.shape[0], aggregates.max() + 1
    limits = float(truncation), DOMINANCE, most_weights or len(aggregates)
    arguments = arrays(A), aggregates.view(np.uint32), DAMPING, *limits
    return build_rows(aggregation.smoothed_aggregates, shape, A.nnz, *arguments)


def strong_graph(A: csr_array, drop_tol: float, neighbours: csr_array) -> csr_array:
    """The strong couplings, and the neighbours that a few of them bridge. No values are set.

    Right angles make couplings vanish inside one material, and aggregates would then be small.
    """
    floors = np.empty((A.shape[0], 2))
    over_rows(
        aggregation.strength_floors, len(floors), A.nnz, arrays(A), drop_tol, DOMINANCE, floors
    )
    arguments, room = (arrays(A), floors, arrays(neighbours)), A.nnz + neighbours.nnz
    return build_rows(
        aggregation.bridged_couplings, A.shape, room, *arguments, work=8 * A.nnz, pattern_only=True
    )


def stiff_couplings(level: Level) -> csr_array:
    """Ones where a row may follow a coupling. DᵀAD does not see μ, yet a gradient can jump across
    iron at little cost, so that the two sides need aggregates of their own."""
    D, Dt = (with_data(M, np.abs(M.data)) for M in (level.gradient.D, level.gradient.Dt))
    sizes = level.energy_edges.map(np.abs).galerkin(D, Dt)
    rows = entry_rows(sizes)
    largest = np.maximum.reduceat(sizes.data * (rows != sizes.indices), sizes.indptr[:-1])
    stiff = sizes.data >= SOFTEST_COUPLING * largest[rows]
    return only_entries(with_data(sizes, np.ones(sizes.nnz)), stiff)


def short_couplings(A: csr_array, points: np.ndarray) -> csr_array:
    """A without the couplings along stretched cells, which can be large but carry no energy."""
    lengths, shortest = np.empty(A.nnz), np.empty(A.shape[0])
    over_rows(aggregation.squared_lengths, len(points), A.nnz, arrays(A), points, lengths, shortest)
    longest = LONGEST_COUPLING**2 * shortest
    if lengths.max(initial=0.0) <= longest.min(initial=np.inf):
        return A
    return only_entries(A, lengths <= np.maximum(longest[entry_rows(A)], longest[A.indices]))
