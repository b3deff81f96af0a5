"""An auxiliary nodal matrix for simplices that sees μ and needs no σ, and when to take it."""

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._kernels import aggregation
from hcurl_emin.level import Level
from hcurl_emin.sparse.csr import arrays, with_data
from hcurl_emin.sparse.nodal import with_stiff_lines
from hcurl_emin.sparse.rows import build_rows
from hcurl_emin.sparse.vectors import rotated
from hcurl_emin.survey import FLAT, SAMPLE

# Across an aggregate, mass gains this much on curl curl. Tuned on thin winding conductors.
MASS_WEIGHT = 10.0
# This share of the nodes on lines is many. Not tuned.
MANY_ON_LINES = 0.2
# Flat cells at fewer than this share of the nodes are no thin sheet or gap. Not tuned.
FEW_FLAT = 0.01


def edge_laplacian(level: Level) -> csr_array:
    """Dᵀ diag(A) D."""
    Dt, nodes = level.gradient.Dt, len(level.nodes)
    arguments = arrays(Dt), level.gradient.ends, level.real_diagonal
    return build_rows(aggregation.edge_laplacian, (nodes, nodes), Dt.nnz + nodes, *arguments)


def coarse_scale_laplacian(level: Level) -> csr_array:
    """`edge_laplacian`, with the weight that the mass term will have on the scale of an aggregate.

    Its strong couplings are the edges that a field of low energy is smooth along. They run within
    air rather than through iron, within a good conductor, and across a thin gap between two
    conductors, where DᵀAD has no coupling at all.
    """
    L = edge_laplacian(level)
    if MASS_WEIGHT * level.gradient_energy.max(initial=0.0) < 1:
        return L
    N = level.N
    return L + with_data(N, MASS_WEIGHT * rotated(N.data, level.nodal_rotation))


def choose_nodal_matrix(finest: Level) -> None:
    """Keep `coarse_scale_laplacian` where it suits. Else DᵀAD, with stiff lines where σ = 0."""
    if suits_coarse_scale_laplacian(finest):
        return
    finest.given_nodal, survey, insulated = None, finest.survey, finest.insulated_nodes
    if insulated.any() and not (survey.is_planar or survey.is_simplicial):
        lines = survey.stiffness_along_lines()
        nodal = with_stiff_lines(finest.auxiliary_nodal, finest.gradient, insulated, lines)
        finest.given_nodal = finest.auxiliary_nodal = nodal


def suits_coarse_scale_laplacian(level: Level) -> bool:
    """It knows neither the diagonals of other cells nor the lengths of edges, but DᵀAD does.

    On triangles of one material, DᵀAD gives slightly better aggregates. It also follows the jumps
    in σ, and so needs no cycle for the potentials, if there is no iron, no flat cell and no σ = 0.
    """
    survey = level.survey
    if not len(survey.high_contrast_nodes):
        if survey.is_planar:
            return False
        if survey.mass.all() and survey.has_jumps and (survey.flatness > FLAT).mean() < FEW_FLAT:
            return False
    return survey.is_simplicial and not has_lines(level)


def has_lines(level: Level) -> bool:
    """Whether many nodes couple along one line only, as they do in stacks of flat cells."""
    conducting = level.node_inverse != 0
    conducting[level.survey.high_contrast_nodes] = False  # a thin sheet of iron is no stack
    nodes = np.flatnonzero(conducting)
    N = level.N[nodes[:: len(nodes) // SAMPLE + 1]]
    if not N.nnz:
        return False
    N = with_data(N, rotated(N.data, level.nodal_rotation))
    diagonal, strongest = N.max(axis=1).toarray(), -N.min(axis=1).toarray()
    flat = strongest > aggregation.LINE_SHARE * diagonal
    # Flat cells that do not line up have large positive couplings.
    on_lines = flat & (abs(N).sum(axis=1) < 2.02 * diagonal)
    many = on_lines.mean() * len(nodes) > MANY_ON_LINES * len(level.nodes)
    return bool(many and on_lines.sum() > 0.8 * flat.sum())
