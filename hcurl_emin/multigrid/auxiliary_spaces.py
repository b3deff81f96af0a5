"""Corrections from subspaces other than the coarse level, and their symmetric combination.

A correction maps a residual to a change of x.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from hcurl_emin.level import Level
from hcurl_emin.protocols import Map
from hcurl_emin.sparse.csr import as_csr
from hcurl_emin.sparse.products import squares_times, transpose

# Times the noise of A, this shift keeps a subspace's matrix definite where σ = 0.
SHIFT = 100


@dataclass(frozen=True)
class SymmetricMultiplicative:
    """The corrections one after another, and then all but the last in reverse."""

    level: Level
    corrections: Sequence[Map]

    def __call__(self, b: np.ndarray) -> np.ndarray:
        x = self.corrections[0](b)
        for correct in [*self.corrections[1:], *self.corrections[-2::-1]]:
            x += correct(b - self.level.edges @ x)
        return x


class NodalSpace:
    """One cycle of pyamg's classical multigrid on the range of P."""

    def __init__(self, level: Level, P: csr_array) -> None:
        self._P, self._R = P, transpose(P)
        shift = SHIFT * level.noise * squares_times(self._R, level.magnitude)
        self._matrix = as_csr(level.edges.galerkin(P, self._R) + diags_array(shift))
        self.nonzeros = sum(level.A.nnz for level in self._hierarchy.levels)

    @cached_property
    def _hierarchy(self) -> Any:
        from pyamg import ruge_stuben_solver

        strength, splitting = {"theta": 0.25, "norm": "min"}, {"second_pass": True}
        return ruge_stuben_solver(self._matrix, ("classical", strength), ("RS", splitting))

    def __call__(self, r: np.ndarray) -> np.ndarray:
        return self._P @ self._hierarchy.aspreconditioner().matvec(self._R @ r)

    def __getstate__(self) -> dict[str, Any]:  # pyamg's hierarchies cannot be pickled
        return {name: value for name, value in vars(self).items() if name != "_hierarchy"}


def auxiliary_spaces(level: Level, tangents: np.ndarray) -> list[NodalSpace]:
    """Those of Hiptmair and Xu: the gradients, and each component of a nodal vector field."""
    D = level.gradient.D.copy()
    spaces = [D[:, level.node_inverse > 0]]
    spaces += [diags_array(component / 2) @ abs(D).sign() for component in tangents.T]
    used = [as_csr(P[:, abs(P).sum(axis=0) > 0]) for P in spaces]
    return [NodalSpace(level, P) for P in used if P.nnz]
