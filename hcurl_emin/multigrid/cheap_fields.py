"""Families of fields with little energy, which neither the smoother nor the coarse levels see.

The edge hierarchy coarsens by the energy of the edges, so that it misses gradients which are smooth
only within a conductor. At the surface of conducting iron there is a second family: a gradient on
the edges in air and on the surface, that vanishes on the edges inside. Its curl lies in the iron,
where it costs little. On stretched simplices, the nodal vector fields of Hiptmair and Xu are
further families.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from hcurl_emin.level import Level
from hcurl_emin.sparse.csr import entry_rows, only_entries, with_data
from hcurl_emin.sparse.products import row_sizes, squares_times
from hcurl_emin.survey import FEW_NODES, JUMP

# All these were tuned on the devices of `problems.devices`, as time steps, and on thinner shields.
# An edge lies inside the iron if it has less than this share of the largest energy at its node.
SOFT = 0.2
# Where a gradient has less than this share of those edges' energy, the smoother sees their field.
NEGLIGIBLE_MASS = 0.1
# A conductor is a sheet if this share of its nodes lies on its surface. It has flat cells if the
# positive couplings of DᵀAD are this share of the diagonal.
MOSTLY_SURFACE, OBTUSE = 0.6, 0.14
# An edge crosses such a sheet if mass makes up this share of its energy.
MOSTLY_MASS = 0.3
# A mesh is stretched if its edges' lengths differ by this factor, at this share of its nodes.
# Tuned on Netgen's cube and square, stretched 30-fold.
STRETCHED, MANY_STRETCHED = 6.0, 0.3


@dataclass(frozen=True)
class Family:
    fields: csr_array  # a row for each
    in_sheets: np.ndarray  # a mask of those that belong to a thin conductor of flat cells


def cheap_fields(level: Level, has_layers: bool, tangents: np.ndarray | None) -> list[Family]:
    """The gradients come first. There is no family where the cycle sees all these by itself."""
    survey, mass = level.survey, level.survey.mass
    families = [] if tangents is None else _nodal_vector_fields(level, tangents)
    missed = mass.any() and level.coarsens_by_edges and (has_layers or survey.has_jumps)
    sheets = _flat_sheets(level) if missed and not families else np.zeros(len(mass), np.bool_)
    # Among stretched cells, edges are soft for being long, and not for lying in iron.
    if mass.any() and (level.coarsens_by_edges or not level.is_semicoarsened):
        families += _partial_gradients(level, mass, sheets)
    if not (families or missed):
        return []
    nodes = np.flatnonzero(mass)
    return [Family(level.gradient.Dt[nodes], sheets[nodes]), *families]


def _flat_sheets(level: Level) -> np.ndarray:
    """A mask of the nodes of those conductors that are mostly surface, and have flat cells."""
    N, mass, surface = level.N, level.survey.mass, level.survey.surface
    obtuse = row_sizes(N) * abs(level.node_inverse) / 2 - 1
    if (surface & (obtuse > 2 * OBTUSE)).sum() <= FEW_NODES * len(mass):
        return surface & False
    own, other = mass[entry_rows(N)], mass[N.indices]
    alike = (own < JUMP * other) & (other < JUMP * own)
    _, conductor = connected_components(only_entries(with_data(N, alike), alike), directed=False)
    nodes = np.bincount(conductor)
    thin = np.bincount(conductor, surface) > MOSTLY_SURFACE * nodes
    flat = np.bincount(conductor, obtuse) > OBTUSE * nodes
    return (thin & flat & (nodes > FEW_NODES * len(mass)))[conductor]


def _partial_gradients(level: Level, mass: np.ndarray, sheets: np.ndarray) -> list[Family]:
    """For each node on the surface of conducting iron, its gradient without the soft edges."""
    energies = level.survey.edge_energies
    if sheets.any():
        energies = np.where(_mass_shares(level, sheets) > MOSTLY_MASS, 0.0, energies)
    smallest, largest = level.gradient.extremes_at_nodes(energies)
    nodes = np.flatnonzero(smallest < SOFT * largest)
    stars = level.gradient.Dt[nodes]
    rows, energies = entry_rows(stars), energies[stars.indices]
    soft = energies < SOFT * largest[nodes][rows]
    wanted = mass[nodes] > NEGLIGIBLE_MASS * np.bincount(rows, energies * soft, len(nodes))
    if wanted.sum() <= FEW_NODES * len(mass):
        return []
    return [Family(only_entries(stars, ~soft)[wanted], sheets[nodes[wanted]])]


def _mass_shares(level: Level, nodes: np.ndarray) -> np.ndarray:
    """About how much of each edge's energy is mass, from the gradients of the nodes in this mask.

    Curl curl does not answer to a gradient, so that AD holds mass alone.
    """
    D = only_entries(level.gradient.D, nodes[level.gradient.D.indices])
    responses = level.real_edges.product_on_pattern(D)[0] / D.data
    at_both_ends = np.bincount(entry_rows(D), responses, D.shape[0])
    return at_both_ends / 2 * level.inverse_of(level.real_diagonal)


def _nodal_vector_fields(level: Level, tangents: np.ndarray) -> list[Family]:
    """Hiptmair and Xu's space for each axis, if many cells are stretched and do not line up."""
    Dt, scale = level.gradient.Dt, level.gradient.scale
    lengths = np.sqrt(np.einsum("ij,ij->i", tangents, tangents)) / np.where(scale > 0, scale, 1)
    if len(level.gradient.uneven_nodes(lengths, STRETCHED)) < MANY_STRETCHED * Dt.shape[0]:
        return []
    axes = (with_data(Dt, component[Dt.indices] / 2) for component in tangents.T)
    fields = (F[np.flatnonzero(squares_times(F, level.magnitude))] for F in axes)
    return [Family(F, np.zeros(F.shape[0], np.bool_)) for F in fields]
