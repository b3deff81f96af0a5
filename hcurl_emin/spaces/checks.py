"""Refusing a G that is no gradient for A, where its rows alone would pass for a richer space."""

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.spaces.level import SpaceLevel, nodal_embedding
from hcurl_emin.sparse.csr import as_csr, entry_rows
from hcurl_emin.system.gradient_checks import PROVING_REDUCTION, SUSPICIOUS_ENERGY
from hcurl_emin.system.gradient_rows import (
    combines_edges,
    describe_row,
    is_own_gradient,
    missing_signs,
    shared_nodes,
)

# In an octree that is refined like a chessboard, half of the rows combine edges. In DOLFINx's bases
# of degree 2, at least 0.7 do.
MOST_COMBINED = 0.6
# The gradients of so many lowest-order nodes are looked for among those of G.
SAMPLED_NODES = 16


def check_basis_is_known(G: csr_array) -> None:
    """Most rows must be edges, or else G does not show the lowest order."""
    combined, lengths = combines_edges(G), np.diff(G.indptr)
    if combined.sum() <= MOST_COMBINED * np.count_nonzero((lengths > 0) & ~is_own_gradient(G)):
        return
    row = int(np.argmax(combined))
    if (lengths[combined] == 2).all():
        if G.data[G.indptr[row]] * G.data[G.indptr[row] + 1] > 0:
            raise missing_signs(G, row)
        raise ValueError(
            f"D is not a discrete gradient: row {row} holds {describe_row(G, row)}, which do not "
            "sum to zero, and most rows are like it. An edge needs -c at its tail and +c at its "
            "head, so the rows of D may be scaled, but not its columns."
        )
    raise ValueError(
        f"D does not show which unknowns are the lowest-order edges: most of its rows are not -c "
        f"and +c, such as row {row} with {describe_row(G, row)}. For a basis of higher order that "
        "is not hierarchical, pass lowest_order=(P, D), where P embeds the lowest-order edges and "
        "D is their gradient."
    )


def check_combined_rows(A: csr_array, G: csr_array, level: SpaceLevel, nodes: np.ndarray) -> None:
    """Refuse a row that only looks like one at a hanging node or on a seam.

    `nodes` are the columns of G that the level has, in its order.
    """
    rows = np.flatnonzero(combines_edges(G))
    if not len(rows):
        return
    problem = "D is not a gradient for A: row {} holds {}, as at a hanging node or on a seam, but "
    part, degrees = G[rows], np.bincount(G.indices, minlength=G.shape[1])
    in_other_rows = np.bincount(entry_rows(part), degrees[part.indices] > 1, len(rows))
    counts = shared_nodes(G, A, rows)
    places = np.zeros(G.shape[1], np.int64)
    places[nodes] = np.arange(len(nodes))
    node = places[part.indices]
    energy = level.real_nodal_diagonal[node]
    suspicious = level.gradient_energy[node] > SUSPICIOUS_ENERGY
    for row in rows[(counts >= 0) & (counts < in_other_rows)][:1]:
        raise ValueError(
            problem.format(row, describe_row(G, row))
            + "A couples it to no other unknown of one of those nodes. Look for a wrong column."
        )
    # Only a curl-curl term lets another value of one entry take nearly all energy from a gradient.
    diagonal = A.diagonal()[rows][entry_rows(part)]
    slope = (A[rows] @ G)[entry_rows(part), part.indices]
    better = part.data - slope / diagonal
    others = level.node_magnitude[node] - diagonal * part.data**2
    is_proof = energy - slope**2 / diagonal < PROVING_REDUCTION * np.minimum(energy, others)
    # If the better value is about zero, the energy may be that of a conducting wire on this edge.
    for k in np.flatnonzero(suspicious & is_proof & (np.abs(better / part.data) > 0.2))[:1]:
        row = rows[entry_rows(part)[k]]
        raise ValueError(
            problem.format(row, describe_row(G, row))
            + f"curl grad is zero only with about {better[k]:.2g} in place of {part.data[k]:g}. "
            + ("The signs are missing or wrong. " if better[k] * part.data[k] < 0 else "")
            + "An edge needs -c at its tail and +c at its head."
        )


def check_commutes(G: csr_array, P: csr_array, D: csr_array) -> None:
    """P must take the gradients of the lowest order to gradients of the whole space."""
    nodes = np.unique(D.indices)
    gradients = P @ D[:, nodes[:: max(len(nodes) // SAMPLED_NODES, 1)]]
    reach = abs(G) @ (abs(G).T @ abs(gradients).sum(axis=1))
    near = as_csr(G[:, np.unique(G[reach > 0].indices)])
    missed = near @ nodal_embedding(near, as_csr(gradients)) - gradients
    shares = abs(missed).sum(axis=0) / abs(gradients).sum(axis=0)
    # One fit is enough, since at a Dirichlet boundary the caller may have cut P and G differently.
    if len(shares) and shares.min() > 1e-3:
        raise ValueError(
            "lowest_order does not fit the gradient of the whole space: the columns of P·D are not "
            f"combinations of its columns, but miss them by {shares.min():.0%} or more. Check that "
            "P and that gradient have their rows in the order and with the signs of A's, and that "
            "D has its rows in the order and with the signs of P's columns."
        )
