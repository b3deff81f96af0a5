"""What coarsening reads of a level, and what it makes."""

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.sparse.gradient import Gradient
from hcurl_emin.sparse.symmetric import Symmetric
from hcurl_emin.transfer.constraint import Constraint


@dataclass(frozen=True)
class Grid:
    depth: int  # 0 on the finest level
    gradient: Gradient
    nodal: csr_array | None  # the matrix that guides the nodal coarsening
    energy: Symmetric  # the matrix in which the energy of the edge prolongator is measured
    energy_inverse: np.ndarray  # of its diagonal; zero where that is only rounding
    coordinates: np.ndarray | None
    rough: bool  # whether the curl-curl coefficient jumps

    @property
    def D(self) -> csr_array:
        return self.gradient.D


@dataclass(frozen=True)
class Transfer:
    """P D_coarse = D P_nodal."""

    P: csr_array
    P_nodal: csr_array
    D_coarse: csr_array
    aggregates: np.ndarray | None = None  # the coarse node of each node
    constraint: Constraint | None = None
    energies: list[float] = field(default_factory=list)  # before each minimization step
