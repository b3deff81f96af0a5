"""The settings of the distributed preconditioner. This file needs no PETSc."""

from dataclasses import dataclass
from typing import Literal

from hcurl_emin.coarsening.sparse_aggregation import SparseAggregation
from hcurl_emin.multigrid.cycle import CheapWCycle, VCycle, WCycle
from hcurl_emin.multigrid.method import MAX_COARSE, MAX_LEVELS
from hcurl_emin.transfer.minimization import ProjectedJacobi
from hcurl_emin.validation import choose, whole_number

CYCLES = {"V": VCycle, "W": WCycle, "cheap_W": CheapWCycle}
CycleName = Literal["V", "W", "cheap_W"]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keywords of `EminPC`, each of which is also PETSc's option ``-pc_emin_<name>``.

    Parameters
    ----------
    omega : float
        The damping of the energy minimization.
    iterations : int
        Its steps.
    drop_tol : float
        Nodal couplings below this share of √(aᵢᵢ·aⱼⱼ) are weak.
    truncation : float
        Nodal weights below this share of their row's largest are dropped.
    sweeps : int, optional
        The sweeps on the edges. By default there is one, or two with a Dirichlet boundary.
    cycle : {"cheap_W", "V", "W"}
        "cheap_W" visits a level twice where that costs the busiest rank little.
    overcorrection : float
        The factor on coarse corrections.
    max_levels : int
        The most levels.
    max_coarse : int
        A level with at most this many edges is the coarsest. One rank solves it.
    nodes_per_rank : int
        A coarse level moves to as few ranks as gives each this many nodes on average. The default
        leaves a rank some twenty aggregates; it was not tuned on a network.
    """

    omega: float = ProjectedJacobi.omega
    iterations: int = ProjectedJacobi.iterations
    drop_tol: float = SparseAggregation.drop_tol
    truncation: float = SparseAggregation.truncation
    sweeps: int | None = None
    cycle: CycleName = "cheap_W"
    overcorrection: float = VCycle.overcorrection
    max_levels: int = MAX_LEVELS
    max_coarse: int = MAX_COARSE
    nodes_per_rank: int = 400

    def __post_init__(self) -> None:
        _ = self.coarsening, self.minimizer, self.chosen_cycle  # each checks its own fields
        for name in ("max_levels", "max_coarse", "nodes_per_rank"):
            whole_number(name, getattr(self, name), 1)
        if self.sweeps is not None:
            whole_number("sweeps", self.sweeps, 1)

    @property
    def coarsening(self) -> SparseAggregation:
        """The serial component that holds `drop_tol` and `truncation`."""
        return SparseAggregation(drop_tol=self.drop_tol, truncation=self.truncation)

    @property
    def minimizer(self) -> ProjectedJacobi:
        """The serial component that holds `omega` and `iterations`."""
        return ProjectedJacobi(self.omega, self.iterations)

    @property
    def chosen_cycle(self) -> VCycle:
        """The serial component that `cycle` and `overcorrection` stand for."""
        return choose("cycle", self.cycle, CYCLES)(self.overcorrection)
