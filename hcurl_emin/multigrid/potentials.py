"""A solver of their own for the cheap fields, the range of G. GᵀAG is like a Laplacian.

On a thin conductor whose two faces have different nodes it is more like a plate: the faces must
agree, which only very smooth potentials do. Aggregation fails there, but the factors are sparse.
"""

import numpy as np
from scipy.sparse import csr_array, vstack

from hcurl_emin.coarsening.aggregates import DROP_TOL, aggregate
from hcurl_emin.coarsening.sparse_aggregation import smoothed, strong_graph
from hcurl_emin.level import Level, Transfer
from hcurl_emin.multigrid.cheap_fields import Family
from hcurl_emin.multigrid.coarsest import LARGEST_DENSE, DirectSolve, SmoothingSolve
from hcurl_emin.multigrid.cycle import VCycle
from hcurl_emin.multigrid.method import SLOWEST_COARSENING
from hcurl_emin.protocols import Map
from hcurl_emin.relaxation.hiptmair import SplitHiptmair
from hcurl_emin.relaxation.thin_layers import ThinLayers, WithLayers, sheet_layer
from hcurl_emin.sparse.csr import entry_rows, only_entries, with_data
from hcurl_emin.sparse.products import add_times, squares_times, times, transpose
from hcurl_emin.sparse.symmetric import Symmetric

# These were tuned on the devices of `problems.devices`, as time steps.
TRUNCATION, MAX_COARSE = 0.1, 200
# With less than this share of the nonzeros of A, three sweeps cost little, and help in flat cells.
FEW_NONZEROS = 0.4
# If sheets hold this share of the fields, their factors take in the rest too.
MOSTLY_SHEETS = 0.8
# Factors with more entries than this many times A's belong to a stack of sheets, and are not made.
MOST_FILL = 2.0


class PotentialCycle:
    """x += Gφ, with φ from one V-cycle of smoothed aggregation on GᵀAG φ = Gᵀr."""

    def __init__(
        self, level: Level, families: list[Family], earlier: "PotentialCycle | None" = None
    ) -> None:
        self._Gt = csr_array(vstack([family.fields for family in families]))
        self._G = transpose(self._Gt)
        # A scalar problem is a level whose unknowns have no gradients below them.
        finest = Level(
            Symmetric.of(level.edges.galerkin(self._G, self._Gt)),
            csr_array((self._G.shape[1], 0)),
            rotation=level.rotation,
            rounding=(squares_times(self._Gt, level.magnitude), level.noise),
        )
        finest.nodal_rotation = level.nodal_rotation
        in_sheets = np.concatenate([family.in_sheets for family in families])
        in_sheets |= in_sheets.mean() > MOSTLY_SHEETS
        self.sheets = sheet_layer(finest, in_sheets, MOST_FILL * level.edges.nonzeros)
        self._levels = [finest]
        if self.sheets and in_sheets.all():
            self._solve: Map = self.sheets.from_zero
            return
        if (
            earlier
            and earlier._levels[1:]
            and np.array_equal(earlier._Gt.indices, self._Gt.indices)
        ):
            for transfer in filter(None, (each.transfer for each in earlier._levels)):
                self._levels.append(self._levels[-1].coarser(transfer))
        else:
            self._levels = _coarsened(finest, [family.fields.shape[0] for family in families])
        cheap = finest.edges.nonzeros < FEW_NONZEROS * level.edges.nonzeros
        self._solve = _cycle(self._levels, 3 if cheap and not self.sheets else 1, self.sheets)

    def __call__(self, x: np.ndarray, r: np.ndarray) -> None:
        """Correct x, whose residual is r."""
        add_times(x, self._G, self._solve(times(self._Gt, r)))


def _cycle(levels: list[Level], sweeps: int, sheets: ThinLayers | None) -> Map:
    relax = [SplitHiptmair(sweeps).setup(level) for level in levels[:-1]]
    if relax and sheets:
        relax[0] = WithLayers(relax[0], sheets)
    # Coarsening stalls where the unknowns hardly couple, and relaxation then solves for them.
    last = DirectSolve() if len(levels[-1].edges) <= LARGEST_DENSE else SmoothingSolve(1)
    return VCycle(1.0).setup(levels, relax, last.setup(levels[-1]))


def _coarsened(finest: Level, family_sizes: list[int]) -> list[Level]:
    """Each family is coarsened by itself."""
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
