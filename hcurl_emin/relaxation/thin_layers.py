"""Exact solves on the layers of flat cells that fill thin sheets and gaps.

A flat cell makes the curl along it far dearer than the curl across it. The cheap fields of a layer
of such cells extend over many cells, but are too rough for the coarse level, so that neither part
of the cycle sees them. A layer is two-dimensional, and so its factors are sparse.
"""

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array, vstack
from scipy.sparse.linalg import splu

from hcurl_emin._kernels import cholesky
from hcurl_emin._kernels import layers as kernels
from hcurl_emin._kernels.common import Csr
from hcurl_emin.level import Level
from hcurl_emin.sparse.csr import arrays, as_csr, entry_rows, from_arrays, with_data
from hcurl_emin.sparse.products import transpose

# All these were tuned on the laminations and the motor of `problems.devices`, and checked to leave
# the model problems and Netgen's cube and square alone.
# A cell is flat if |aᵢⱼ|/√(aᵢᵢ·aⱼⱼ) is above the first for two of its edges, and a layer extends as
# far as that is above the second. In two dimensions both are higher.
FLAT, NEARLY_FLAT, HIGHER_IN_2D = 0.65, 0.55, 0.22
# A node touches iron if its edges' energies differ by this factor. Between like materials, flat
# cells cost less in iterations than in factors.
CONTRAST = 50.0
# A layer is solved for if this share of its nodes has flat cells, and this share touches iron.
LEAST_SHARE = 0.2
# An edge draws its ends into one layer if it has this share of the largest energy at each of them.
JOINING = 0.1
# An edge with less than this share of the largest energy at a node is left to the smoother.
SOFT = 0.01
# A smaller layer is a stray sliver, and a larger one is cut, which keeps the cost linear.
FEWEST_NODES, MOST_NODES = 30, 1200
# Layers with fewer than this share of all nodes are not worth a further residual in each cycle.
FEW_NODES = 0.01
# A layer holds gradients, which have no energy where σ = 0. This share of the diagonal is added.
SHIFT = 1e-5


class ThinLayers:
    """Block Gauss-Seidel with a block for each layer. The factors are kept in single precision."""

    def __init__(self, level: Level, layers: csr_array) -> None:
        upper = from_arrays(level.edges.upper, (layers.shape[1],) * 2)
        lower, scales = transpose(upper), np.sqrt(level.inverse_of(level.real_diagonal))
        self.edges, self._layers = layers.nnz, []
        for edges in np.split(layers.indices, layers.indptr[1:-1]):
            own = level.edges.diagonal[edges], edges, np.arange(len(edges) + 1, dtype=np.int32)
            rows = upper[edges] + lower[edges] + csr_array(own, (len(edges), len(scales)))
            order = _fill_reducing_order(rows[:, edges], level.gradient.D[edges])
            edges, rows = edges[order], rows[order]
            factors = _factors(rows[:, edges], scales[edges], SHIFT / level.rotation)
            self._layers.append((edges.view(np.uint32), arrays(rows), scales[edges], *factors))

    def __call__(self, x: np.ndarray, b: np.ndarray, reverse: bool) -> None:
        for layer in self._layers[:: -1 if reverse else 1]:
            work = np.empty((len(layer[0]), *x.shape[1:]), x.dtype)
            kernels.relax_layer(*layer, x, b, work)


def thin_layers(level: Level) -> ThinLayers | None:
    """None on a mesh of well-shaped cells."""
    layers = as_csr(vstack([_layers(level), _wall_layers(level)]))
    return ThinLayers(level, layers) if layers.shape[0] else None


def _fill_reducing_order(A: csr_array, D: csr_array) -> np.ndarray:
    """Each edge with the first of its nodes, in a minimum-degree order of the nodes.

    SuperLU finds that order. Its factors of the edges themselves would take four times the memory.
    """
    nodes, local = np.unique(D.indices, return_inverse=True)
    ends = csr_array((np.ones(D.nnz), local.astype(np.int32), D.indptr), (D.shape[0], len(nodes)))
    couplings = ends.T @ (with_data(A, np.ones(A.nnz)) @ ends)
    dominant = csc_array(couplings + diags_array(couplings.sum(axis=0)))
    ranks = splu(dominant, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}).perm_c
    first = np.full(D.shape[0], len(nodes))
    np.minimum.at(first, entry_rows(ends), ranks[local])
    return np.argsort(first, kind="stable")


def _factors(A: csr_array, scale: np.ndarray, shift: complex) -> tuple[Csr, np.ndarray]:
    """Lᵀ and the inverse pivots of W A W + shift = L diag Lᵀ, for W = diag(scale)."""
    rows, size = entry_rows(A), len(scale)
    block = arrays(
        with_data(A, A.data * scale[rows] * scale[A.indices] + shift * (rows == A.indices))
    )
    parent, indptr = np.full(size, -1), np.zeros(size + 1, np.uint32)
    cholesky.count_factor(block, parent, indptr[1:])
    np.cumsum(indptr, out=indptr)
    indices, data = np.empty(indptr[-1], np.uint32), np.empty(indptr[-1], A.dtype)
    inverse_pivots = np.empty(size, A.dtype)
    cholesky.factorize(block, parent, (indptr, indices, data), inverse_pivots)
    single = np.complex64 if A.dtype.kind == "c" else np.float32
    return (indptr, indices, data.astype(single)), inverse_pivots


def _layers(level: Level) -> csr_array:
    """A row for each layer, which lists the edges at its nodes. So layers overlap a little."""
    size, nodes = len(level.edges), len(level.nodes)
    none = csr_array((0, size))
    energy, largest = level.edge_energies, level.largest_edge_energies
    at_iron = largest > CONTRAST * level.gradient.extremes_at_nodes(energy)[0]
    flat = flatness(level) > FLAT
    if min(flat.sum(), at_iron.sum()) < max(FEW_NODES * nodes, FEWEST_NODES):
        return none
    members = np.flatnonzero(flatness(level) > NEARLY_FLAT)
    layer = _clusters(level, members)
    sizes = np.bincount(layer)
    seeds = np.minimum(*(np.bincount(layer, mark[members]) for mark in (flat, at_iron)))
    kept = (sizes >= FEWEST_NODES) & (seeds >= LEAST_SHARE * sizes)
    if sizes[kept].sum() < FEW_NODES * nodes:
        return none
    members, layer = members[kept[layer]], (np.cumsum(kept) - 1)[layer[kept[layer]]]
    stars = level.gradient.Dt[members]
    star_of = entry_rows(stars)
    stiff = energy[stars.indices] >= SOFT * largest[members][star_of]
    if level.edges.dtype.kind == "c":  # complex sweeps are weak inside a thin conductor
        stiff |= np.isin(level.gradient.ends[stars.indices], members).all(axis=1)
    entries = np.ones(stiff.sum()), (layer[star_of[stiff]], stars.indices[stiff])
    return as_csr(csr_array(entries, shape=(kept.sum(), size)))


def _wall_layers(level: Level) -> csr_array:
    """The edges to a Dirichlet boundary, if it cuts through stacks of flat cells.

    An aggregate has one coarse edge to the boundary. Along a stack that is too few, since each of
    a node's edges to the boundary carries a cheap field of its own.
    """
    size, nodes_of_edge = len(level.edges), np.diff(level.gradient.D.indptr)
    if nodes_of_edge.min() == 2 or not level.is_semicoarsened:
        return csr_array((0, size))
    coupled = level.edges.map(np.abs) @ np.ones(size) > 1.001 * np.abs(level.edges.diagonal)
    edges = np.flatnonzero((nodes_of_edge < 2) & coupled)
    indptr = np.unique([0, len(edges)])
    return csr_array((np.ones(len(edges)), edges, indptr), shape=(len(indptr) - 1, size))


def flatness(level: Level) -> np.ndarray:
    """How flat the cells at each node are, on the scale of `FLAT`."""
    return level.correlations - HIGHER_IN_2D * level.is_planar


def _clusters(level: Level, members: np.ndarray) -> np.ndarray:
    """Merge these nodes pair by pair, as long as more stiff edges than soft ones join a pair.

    The layers on the two sides of an iron sheet meet at its rim, but stay apart in this way.
    """
    place = np.full(len(level.nodes) + 1, -1)
    place[members] = np.arange(len(members))
    edges = np.flatnonzero((place[level.gradient.ends] >= 0).all(axis=1))
    ends = level.gradient.ends[edges]
    share = level.edge_energies[edges] / level.largest_edge_energies[ends].max(axis=1)
    (tails, heads), weights = place[ends].T, share - JOINING
    cluster = np.arange(len(members))
    while True:
        sizes, between = np.bincount(cluster), tails != heads
        pairs = np.minimum(tails, heads)[between], np.maximum(tails, heads)[between]
        links = csr_array((weights[between], pairs), shape=(len(sizes),) * 2)
        tails, heads, weights = entry_rows(links), links.indices, links.data
        order = np.argsort(-weights / np.minimum(sizes[tails], sizes[heads]))[: (weights > 0).sum()]
        partner = np.full(len(sizes), -1)
        kernels.match(tails[order], heads[order], sizes, MOST_NODES, partner)
        if (partner < 0).all():
            return cluster
        own = np.arange(len(sizes))
        lower = np.where(partner < 0, own, partner)
        merged = (np.cumsum(lower == own) - 1)[lower]
        cluster, tails, heads = merged[cluster], merged[tails], merged[heads]
