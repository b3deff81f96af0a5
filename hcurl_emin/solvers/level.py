"""One level of a hierarchy, as its user sees it."""

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array


@dataclass(frozen=True, repr=False)
class Level:
    """Above the coarsest level, `P @ next_level.D == D @ P_nodal`.

    The finest level has the caller's edges. Its D lacks Dirichlet nodes and unused nodes.
    """

    A: csr_array
    D: csr_array
    P: csr_array | None = None
    P_nodal: csr_array | None = None
    aggregates: np.ndarray | None = None  # the coarse node of each node
    energies: list[float] = field(default_factory=list)  # of P: at the start, and after each step
    local_sizes: np.ndarray | None = None  # coarse edges and coarse nodes of each row's problem
    repaired_rows: int = 0  # whose local graph needed another coarse edge

    def __repr__(self) -> str:
        return f"Level({self.D.shape[0]:,} edges, {self.D.shape[1]:,} nodes)"
