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
from hcurl_emin.relaxation.patches import BlockGaussSeidel
from hcurl_emin.sparse.csr import as_csr
from hcurl_emin.sparse.products import squares_times, transpose
from hcurl_emin.sparse.vectors import dot

# Times the noise of A, this shift keeps a subspace's matrix definite where σ = 0.
SHIFT = 100
# A mode is slow if a preconditioner removes less than this share of it.
SLOW, LANCZOS_STEPS = 0.3, 40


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


class SlowModes:
    """The exact solve on the fields that a preconditioner was found to miss."""

    def __init__(self, level: Level) -> None:
        self._A, self._rounding = level.edges, level.noise * level.magnitude
        self._modes = np.empty((0, len(self._A)))  # A-orthonormal rows

    def add_those_of(self, precondition: Map, seed: int) -> None:
        """Lanczos on the preconditioned matrix M·A, in the inner product of A."""
        basis, products = np.empty((2, LANCZOS_STEPS, len(self._A)))
        projected = np.zeros((LANCZOS_STEPS, LANCZOS_STEPS))
        v = precondition(self._A @ np.random.default_rng(seed + 1).standard_normal(len(self._A)))
        steps = 0
        while steps < LANCZOS_STEPS:
            Av = self._A @ v
            # Where A is singular, v grows along its null space, and takes rounding with it.
            if not (energy := dot(v, Av)) > 1e8 * dot(v, self._rounding * v):
                break
            basis[steps], products[steps] = v / energy**0.5, Av / energy**0.5
            v, steps = precondition(products[steps]), steps + 1
            for k in range(max(steps - 2, 0), steps):
                projected[steps - 1, k] = dot(products[k], v)
                v -= projected[steps - 1, k] * basis[k]
        values, vectors = np.linalg.eigh(projected[:steps, :steps])
        modes = np.vstack([self._modes, vectors[:, values < SLOW].T @ basis[:steps]])
        if len(modes):
            energies, mixing = np.linalg.eigh(
                modes @ np.transpose([self._A @ mode for mode in modes])
            )
            kept = energies > 1e-3
            self._modes = (mixing[:, kept] / np.sqrt(energies[kept])).T @ modes

    def __call__(self, r: np.ndarray) -> np.ndarray:
        # einsum, since the threads of BLAS would compete with the cycle's.
        return np.einsum("k,ki->i", np.einsum("ki,i->k", self._modes, r), self._modes)


class Patches:
    """Block Gauss-Seidel on the edges of some nodes, forward and back."""

    def __init__(self, level: Level, nodes: np.ndarray) -> None:
        self._sweep = BlockGaussSeidel(level, level.gradient.Dt[nodes])

    def __call__(self, b: np.ndarray) -> np.ndarray:
        x = np.zeros_like(b)
        self._sweep(x, b, False)
        self._sweep(x, b, True)
        return x
