"""What the rows of a discrete gradient say about it: its kind, or why it is none."""

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._kernels.inspection import count_irregular_edges
from hcurl_emin._kernels.shared_nodes import count_shared_nodes
from hcurl_emin._parallel import over_rows
from hcurl_emin.sparse.csr import arrays, entry_rows, only_entries
from hcurl_emin.system.checks import LARGEST_ROW_SUM

# So many rows are compared with A's. Of a true gradient hardly any is a stranger to its neighbours,
# and of a shuffled one more than this share is, even with a few hundred unknowns.
SAMPLED_ROWS, STRANGE_SHARE = 128, 0.2


class NotLowestOrder(ValueError):
    """The rows of D are not all edges, though it may be the gradient of a richer space."""


def checked_gradient(D: csr_array, A: csr_array) -> csr_array:
    """D without stored zeros and noise. Each row must then be (-c, c), (±c) or empty."""
    if not any(over_rows(count_irregular_edges, D.shape[0], D.nnz, arrays(D))):
        _check_row_order(D, A, range(D.shape[0]))
        return D
    D = checked_whole_gradient(D, A)
    problem = "D is not a lowest-order discrete gradient: "
    cure = " Only emin_solver takes such a space."
    if len(rows := np.flatnonzero(combines_edges(D))):
        raise NotLowestOrder(
            f"{problem}row {rows[0]} holds {describe_row(D, rows[0])}, not -c and +c, as at a "
            f"hanging node, on an anti-periodic seam or in a basis of higher order.{cure}"
        )
    if len(rows := np.flatnonzero(is_own_gradient(D))):
        raise NotLowestOrder(
            f"{problem}unknown {rows[0]} is a gradient by itself, as in a hierarchical basis of "
            f"higher order.{cure}"
        )
    first = D.indptr[:-1][np.diff(D.indptr) == 2]
    D.data[first + 1] = -D.data[first]
    return D


def checked_whole_gradient(G: csr_array, A: csr_array) -> csr_array:
    """The gradient of any space without stored zeros and noise, if it can be A's at all."""
    G = without_noise(G)
    lengths = np.diff(G.indptr)
    signs = np.sign(G.data[np.repeat(lengths > 1, lengths)])
    if len(signs) and signs.min() == signs.max():
        raise missing_signs(G, int(np.argmax(lengths > 1)))
    _check_row_order(G, A, np.flatnonzero(lengths > 1))
    return G


def without_noise(M: csr_array) -> csr_array:
    """A copy of a gradient or an embedding without the entries that stand for zero."""
    M, rows, sizes = M.copy(), entry_rows(M), np.abs(M.data)
    row_sums = np.bincount(rows, sizes, M.shape[0])
    M.data[(sizes < 1e-7 * row_sums[rows]) | (sizes < 1e-14 * sizes.max(initial=0))] = 0
    M.eliminate_zeros()
    return M


def without_nodes_of(G: csr_array, rows: np.ndarray) -> csr_array:
    """G with empty columns for the nodes of the rows in this mask, such as Dirichlet rows."""
    is_fixed = np.zeros(G.shape[1], np.bool_)
    is_fixed[G[rows].indices] = True
    return only_entries(G, ~is_fixed[G.indices])


def combines_edges(G: csr_array) -> np.ndarray:
    """A mask of the rows that are more than one edge: not (-c, c), (±c) or empty."""
    lengths = np.diff(G.indptr)
    mask, first = lengths > 2, G.indptr[:-1][lengths == 2]
    a, b = G.data[first], G.data[first + 1]
    mask[lengths == 2] = np.abs(a + b) > LARGEST_ROW_SUM * np.abs(a)
    return mask


def is_own_gradient(G: csr_array) -> np.ndarray:
    """A mask of the rows whose one entry is also the only one of its column."""
    mask = np.diff(G.indptr) == 1
    mask[mask] = np.bincount(G.indices, minlength=G.shape[1])[G.indices[G.indptr[:-1][mask]]] == 1
    return mask


def shared_nodes(G: csr_array, A: csr_array, rows: np.ndarray) -> np.ndarray:
    """How many nodes each of these rows shares with its neighbours in A, or -1 if A cannot tell."""
    counts = np.empty(len(rows), np.int64)
    count_shared_nodes(arrays(A), arrays(G), rows.astype(np.uint32), counts)
    return counts


def describe_row(G: csr_array, row: int) -> str:
    values = [f"{value:g}" for value in G.data[G.indptr[row] : G.indptr[row + 1]]]
    return f"({', '.join(values)})" if len(values) <= 6 else f"{len(values)} entries"


def missing_signs(G: csr_array, row: int) -> ValueError:
    return ValueError(
        f"D is not a discrete gradient: row {row} holds {describe_row(G, row)}, which do not sum "
        "to zero. The signs are missing: an edge needs -c at its tail and +c at its head."
    )


def _check_row_order(G: csr_array, A: csr_array, candidates: range | np.ndarray) -> None:
    """Unknowns that share a node share a cell, so A couples each to another of its node."""
    rows = np.asarray(candidates[:: max(len(candidates) // SAMPLED_ROWS, 1)])
    counts = shared_nodes(G, A, rows)
    strangers = rows[counts == 0]
    if len(strangers) <= max(STRANGE_SHARE * np.count_nonzero(counts >= 0), 2):
        return
    # Between two Dirichlet faces that are one cell apart, no two free edges share a node.
    free = G[(np.diff((A != 0).indptr) > 1) & (np.diff(G.indptr) > 1)]
    if free.nnz > 2 * len(np.unique(free.indices)):
        raise ValueError(
            f"The rows of D are not in the order of A's: row {strangers[0]} of D, like many "
            "others, shares no node with any row that A couples to it, so D is no gradient for A. "
            "Number the unknowns of both alike."
        )
