"""The lowest-order edges below a space: read off its gradient G, or given by the caller."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack

from hcurl_emin.sparse.csr import as_csr, entry_rows, only_entries
from hcurl_emin.sparse.gradient import gradient_from_ends
from hcurl_emin.system.checks import LARGEST_ROW_SUM, checked_matrix
from hcurl_emin.system.gradient_rows import (
    combines_edges,
    is_own_gradient,
    without_nodes_of,
    without_noise,
)


@dataclass(frozen=True)
class Embedding:
    """P takes a field on lowest-order edges into the space, where P·D consists of gradients."""

    P: csr_array
    D: csr_array  # with all nodes that the caller knows; those of no use have empty columns
    virtual_edges: int = 0


def derived_embedding(G: csr_array, free: np.ndarray) -> Embedding:
    """From the rows of G, of which the mask `free` marks those that are not Dirichlet rows.

    A row (-c, c) or (±c) is an edge. A row that is empty, or a gradient by itself, belongs to a
    basis function of higher order. Any other row is a combination of virtual edges.
    """
    combined = free & combines_edges(G)
    plain = free & ~combined & ~is_own_gradient(G) & (np.diff(G.indptr) > 0)
    identity = eye_array(G.shape[0], format="csc")
    weights, virtual = virtual_edges(G[combined])
    P = hstack([identity[:, plain], identity[:, combined] @ weights])
    return Embedding(as_csr(P), as_csr(vstack([G[plain], virtual])), virtual.shape[0])


def virtual_edges(G: csr_array) -> tuple[csr_array, csr_array]:
    """W and a lowest-order gradient D with G = W·D.

    Each row gets an edge from each of its negative entries to each of its positive ones. What it
    lacks to sum to zero is an entry at the Dirichlet node. So (1, -½, -½) at a hanging node is the
    mean of two edges, and (-1, -1) on a seam is the sum of two edges to the Dirichlet node.
    """
    count, nodes = G.shape
    lack = -G.sum(axis=1)
    lack[np.abs(lack) <= LARGEST_ROW_SUM * abs(G).sum(axis=1)] = 0
    closed = as_csr(hstack([G, csr_array(lack[:, None])]))
    heads, tails = only_entries(closed, closed.data > 0), only_entries(closed, closed.data < 0)
    # Row h of `pairs` lists the tails of the row of G that holds head h.
    pairs = tails[entry_rows(heads)]
    head = entry_rows(pairs)
    row, total = entry_rows(heads)[head], heads.sum(axis=1)
    weights = -heads.data[head] * pairs.data / total[row] ** 2
    D = gradient_from_ends(np.column_stack([pairs.indices, heads.indices[head]]), nodes)
    D.data *= total[row][entry_rows(D)]
    return csr_array((weights, (row, np.arange(len(row)))), shape=(count, len(row))), D


def given_embedding(lowest_order: Any, free: np.ndarray, dirichlet: np.ndarray) -> Embedding:
    """The caller's (P, D) on the free rows, without edges that reach Dirichlet rows."""
    if not isinstance(lowest_order, tuple | list) or len(lowest_order) != 2:
        raise ValueError(
            "lowest_order must be a pair (P, D): the embedding of the lowest-order edges in the "
            "space of A, and the discrete gradient of those edges."
        )
    P, D = (
        checked_matrix(M, f"The {name} of lowest_order")
        for name, M in zip("PD", lowest_order, strict=True)
    )
    _check_shapes(P, D, len(free))
    P, D = without_noise(P), without_noise(D)
    fixed = np.bincount(P.indices, minlength=P.shape[1]) == 0
    fixed[P[dirichlet].indices] = True
    P = only_entries(P, free[entry_rows(P)])
    return Embedding(as_csr(P[:, ~fixed]), as_csr(without_nodes_of(D, fixed)[~fixed]))


def _check_shapes(P: csr_array, D: csr_array, unknowns: int) -> None:
    if P.shape[0] != unknowns:
        hint = "If Dirichlet rows were removed from A, remove them from P too."
        if P.shape[1] == unknowns:
            hint = "P looks transposed: pass P.T."
        elif D.shape == (unknowns, P.shape[0]):
            hint = "P and D look swapped."
        raise ValueError(
            f"The P of lowest_order must have a row for each of A's {unknowns} unknowns, but its "
            f"shape is {P.shape}. {hint}"
        )
    if D.shape[0] != P.shape[1]:
        raise ValueError(
            f"The D of lowest_order must have a row for each of P's {P.shape[1]} columns, but its "
            f"shape is {D.shape}. It is the gradient of the lowest order, not of the whole space."
        )
