"""A multigrid cycle of their own for the gradients, where σ jumps.

The edge hierarchy coarsens by the energy of the edges, so that it misses gradients which are smooth
only within a conductor. At the surface of conducting iron there is a second family of cheap fields:
a gradient on the edges in air and on the surface, that vanishes on the edges inside. Its curl lies
in the iron, where it costs little. On stretched simplices, the nodal vector fields of Hiptmair
and Xu are further families. All are the range of one matrix G, and GᵀAG is like a Laplacian.
"""

import numpy as np
from scipy.sparse import csr_array, vstack

from hcurl_emin.coarsening.aggregates import DROP_TOL, aggregate
from hcurl_emin.coarsening.sparse_aggregation import smoothed, strong_graph
from hcurl_emin.level import FEW_NODES, Level, Transfer
from hcurl_emin.multigrid.coarsest import LARGEST_DENSE, DirectSolve, SmoothingSolve
from hcurl_emin.multigrid.cycle import VCycle
from hcurl_emin.multigrid.method import SLOWEST_COARSENING
from hcurl_emin.relaxation.hiptmair import SplitHiptmair
from hcurl_emin.sparse.csr import entry_rows, only_entries, with_data
from hcurl_emin.sparse.products import add_times, squares_times, times, transpose
from hcurl_emin.sparse.symmetric import Symmetric

# All these were tuned on the devices of `problems.devices`, as time steps.
# σ jumps between two nodes if the energies of their gradients differ by this factor.
JUMP = 30.0
# An edge lies inside the iron if it has less than this share of the largest energy at its node.
SOFT = 0.2
# Where a gradient has less than this share of those edges' energy, the smoother sees their field.
NEGLIGIBLE_MASS = 0.1
TRUNCATION, MAX_COARSE = 0.1, 200
# With less than this share of the nonzeros of A, three sweeps cost little, and help in flat cells.
FEW_NONZEROS = 0.4
# A mesh is stretched if its edges' lengths differ by this factor, at this share of its nodes.
# Tuned on Netgen's cube and square, stretched 30-fold.
STRETCHED, MANY_STRETCHED = 6.0, 0.3


class PotentialCycle:
    """x += Gφ, with φ from one V-cycle of smoothed aggregation on GᵀAG φ = Gᵀr."""

    def __init__(
        self, level: Level, families: list[csr_array], earlier: "PotentialCycle | None" = None
    ) -> None:
        """Each family has a row for each of its fields, and is coarsened by itself."""
        self._Gt = csr_array(vstack(families))
        self._G = transpose(self._Gt)
        # A scalar problem is a level whose unknowns have no gradients below them.
        finest = Level(
            Symmetric.of(level.edges.galerkin(self._G, self._Gt)),
            csr_array((self._G.shape[1], 0)),
            rotation=level.rotation,
            rounding=(squares_times(self._Gt, level.magnitude), level.noise),
        )
        finest.nodal_rotation = level.nodal_rotation
        if earlier and np.array_equal(earlier._Gt.indices, self._Gt.indices):
            self._levels = levels = [finest]
            for transfer in filter(None, (each.transfer for each in earlier._levels)):
                levels.append(levels[-1].coarser(transfer))
        else:
            self._levels = levels = _coarsened(finest, [F.shape[0] for F in families])
        cheap = finest.edges.nonzeros < FEW_NONZEROS * level.edges.nonzeros
        relax = [SplitHiptmair(3 if cheap else 1).setup(each) for each in levels[:-1]]
        # Coarsening stalls where the unknowns hardly couple, and relaxation then solves for them.
        last = DirectSolve() if len(levels[-1].edges) <= LARGEST_DENSE else SmoothingSolve(1)
        self._cycle = VCycle(1.0).setup(levels, relax, last.setup(levels[-1]))

    def __call__(self, x: np.ndarray, r: np.ndarray) -> None:
        """Correct x, whose residual is r."""
        add_times(x, self._G, self._cycle(times(self._Gt, r)))


def _coarsened(finest: Level, family_sizes: list[int]) -> list[Level]:
    levels, family = [finest], np.repeat(np.arange(len(family_sizes)), family_sizes)
    while len(levels[-1].edges) > MAX_COARSE:
        A = levels[-1].edges.tocsr()
        if A.dtype.kind == "c":  # the phase differs between air, conductors and families
            phases = np.exp(-1j * np.angle(levels[-1].edges.diagonal))
            A = with_data(A, (A.data * phases[entry_rows(A)]).real.copy())
        if family.any():
            A = only_entries(A, family[entry_rows(A)] == family[A.indices])
        aggregates = aggregate(A, strong_graph(A, DROP_TOL, csr_array(A.shape)))
        P = smoothed(A, aggregates, TRUNCATION)
        if P.shape[1] > SLOWEST_COARSENING * P.shape[0]:
            break
        levels.append(
            levels[-1].coarser(Transfer(P, csr_array((0, 0)), csr_array((P.shape[1], 0))))
        )
        family = family[np.unique(aggregates, return_index=True)[1]]
    return levels


def potential_cycle(
    level: Level,
    has_layers: bool,
    tangents: np.ndarray | None,
    earlier: PotentialCycle | None,
) -> PotentialCycle | None:
    """None where the smoother and the coarse levels see all these fields by themselves."""
    mass = np.where(level.node_inverse != 0, level.real_nodal_diagonal, 0.0)
    families = [] if tangents is None else _nodal_vector_fields(level, tangents)
    # Among stretched cells, edges are soft for being long, and not for lying in iron.
    stretched = level.is_semicoarsened and not level.coarsens_by_edges
    if mass.any() and not stretched and (partial := _partial_gradients(level, mass)).shape[0]:
        families.append(partial)
    missed = mass.any() and level.coarsens_by_edges and (has_layers or _has_jumps(level, mass))
    if not (families or missed):
        return None
    return PotentialCycle(level, [level.gradient.Dt[np.flatnonzero(mass)], *families], earlier)


def _has_jumps(level: Level, mass: np.ndarray) -> bool:
    tails, heads = np.append(mass, np.nan)[level.gradient.ends].T
    jumps = (tails > JUMP * heads) | (heads > JUMP * tails)
    return bool(jumps.sum() > FEW_NODES * len(mass))


def _nodal_vector_fields(level: Level, tangents: np.ndarray) -> list[csr_array]:
    """Hiptmair and Xu's space for each axis, if many cells are stretched and do not line up."""
    Dt, scale = level.gradient.Dt, level.gradient.scale
    lengths = np.sqrt(np.einsum("ij,ij->i", tangents, tangents)) / np.where(scale > 0, scale, 1)
    if len(level.gradient.uneven_nodes(lengths, STRETCHED)) < MANY_STRETCHED * Dt.shape[0]:
        return []
    fields = [with_data(Dt, component[Dt.indices] / 2) for component in tangents.T]
    return [F[np.flatnonzero(squares_times(F, level.magnitude))] for F in fields]


def _partial_gradients(level: Level, mass: np.ndarray) -> csr_array:
    """For each node on the surface of conducting iron, its gradient without the soft edges."""
    nodes = level.gradient.uneven_nodes(level.edge_energies, 1 / SOFT)
    stars = level.gradient.Dt[nodes]
    rows, energies = entry_rows(stars), level.edge_energies[stars.indices]
    soft = energies < SOFT * level.largest_edge_energies[nodes][rows]
    wanted = mass[nodes] > NEGLIGIBLE_MASS * np.bincount(rows, energies * soft, len(nodes))
    return only_entries(stars, ~soft)[wanted & (wanted.sum() > FEW_NODES * len(mass))]
