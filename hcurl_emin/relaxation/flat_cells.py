"""Finding the layers of flat cells in a mesh, from the matrix alone."""

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._kernels import layers as kernels
from hcurl_emin.level import Level
from hcurl_emin.sparse.csr import as_csr, entry_rows
from hcurl_emin.survey import FLAT

# All these were tuned on the laminations and the motor of `problems.devices`, and checked to leave
# the model problems and Netgen's cube and square alone.
# A layer starts at flat cells, and extends as far as the flatness is above this.
NEARLY_FLAT = 0.55
# A node touches iron if its edges' energies differ by this factor. Between like materials, flat
# cells cost less in iterations than in factors.
CONTRAST = 50.0
# A good conductor bounds a gap as iron does, once a gradient has this share of its edges' energy.
# Complex sweeps miss the gap's fields sooner. Real ones do well enough that the factors pay only
# with flat cells at less than this share of the nodes. Tuned from 50 Hz to 30 kHz.
GOOD_CONDUCTOR, GOOD_IF_COMPLEX, CHEAP_LAYERS = 0.1, 0.01, 0.2
# A layer is solved for if this share of its nodes has flat cells, and this share touches iron.
LEAST_SHARE = 0.2
# An edge draws its ends into one layer if it has this share of the largest energy at each of them.
JOINING = 0.1
# An edge with less than this share of the largest energy at a node is left to the smoother.
SOFT = 0.01
# A smaller layer is a stray sliver, and a larger one is cut, which keeps the cost linear.
FEWEST_NODES, MOST_NODES = 30, 1200
# Layers with fewer than this share of all nodes are not worth a further residual in each cycle.
FEW_IN_LAYERS = 0.01


def layers_at_iron(level: Level) -> list[np.ndarray]:
    """Each layer lists the edges at its nodes. So layers overlap a little."""
    size, nodes = len(level.edges), len(level.nodes)
    energy, (smallest, largest) = level.survey.edge_energies, level.survey.extreme_energies
    at_iron, flat = largest > CONTRAST * smallest, level.survey.flatness > FLAT
    is_complex = level.edges.dtype.kind == "c"
    if is_complex or flat.mean() < CHEAP_LAYERS:
        at_iron |= level.gradient_energy > (GOOD_IF_COMPLEX if is_complex else GOOD_CONDUCTOR)
    if min(flat.sum(), at_iron.sum()) < max(FEW_IN_LAYERS * nodes, FEWEST_NODES):
        return []
    members = np.flatnonzero(level.survey.flatness > NEARLY_FLAT)
    layer = _clusters(level, members)
    sizes = np.bincount(layer)
    seeds = np.minimum(*(np.bincount(layer, mark[members]) for mark in (flat, at_iron)))
    kept = (sizes >= FEWEST_NODES) & (seeds >= LEAST_SHARE * sizes)
    if sizes[kept].sum() < FEW_IN_LAYERS * nodes:
        return []
    members, layer = members[kept[layer]], (np.cumsum(kept) - 1)[layer[kept[layer]]]
    stars = level.gradient.Dt[members]
    star_of = entry_rows(stars)
    stiff = energy[stars.indices] >= SOFT * largest[members][star_of]
    if is_complex:  # complex sweeps are weak inside a thin conductor
        stiff |= np.isin(level.gradient.ends[stars.indices], members).all(axis=1)
    entries = np.ones(stiff.sum()), (layer[star_of[stiff]], stars.indices[stiff])
    layers = as_csr(csr_array(entries, shape=(kept.sum(), size)))
    return np.split(layers.indices, layers.indptr[1:-1])


def layers_at_walls(level: Level) -> list[np.ndarray]:
    """The edges to a Dirichlet boundary, if it cuts through stacks of flat cells.

    An aggregate has one coarse edge to the boundary. Along a stack that is too few, since each of
    a node's edges to the boundary carries a cheap field of its own.
    """
    size, nodes_of_edge = len(level.edges), np.diff(level.gradient.D.indptr)
    if nodes_of_edge.min() == 2 or not level.is_semicoarsened:
        return []
    coupled = level.edges.map(np.abs) @ np.ones(size) > 1.001 * np.abs(level.edges.diagonal)
    edges = np.flatnonzero((nodes_of_edge < 2) & coupled)
    return [edges.astype(np.int32)] if len(edges) else []


def _clusters(level: Level, members: np.ndarray) -> np.ndarray:
    """Merge these nodes pair by pair, as long as more stiff edges than soft ones join a pair.

    The layers on the two sides of an iron sheet meet at its rim, but stay apart in this way.
    """
    place = np.full(len(level.nodes) + 1, -1)
    place[members] = np.arange(len(members))
    edges = np.flatnonzero((place[level.gradient.ends] >= 0).all(axis=1))
    ends = level.gradient.ends[edges]
    share = level.survey.edge_energies[edges] / level.survey.extreme_energies[1][ends].max(axis=1)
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
