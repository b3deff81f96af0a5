"""A component of each kind as a researcher would write it, from the documented interface alone."""

from dataclasses import dataclass

import numpy as np
from pyamg.aggregation import standard_aggregation
from scipy.sparse import csr_array, diags_array


def inverse_of(A):
    """Of the ℓ1 diagonal, and zero where that is only rounding."""
    sums = abs(A).sum(axis=1) * np.exp(1j * np.angle(A.diagonal()))
    sums = sums if np.iscomplexobj(A) else abs(sums)
    return np.divide(1, sums, out=np.zeros_like(sums), where=abs(sums) > 1e-9)


@dataclass(frozen=True)
class PlainAggregation:
    def coarsen(self, level):
        graph = csr_array(abs(level.D.T) @ abs(level.D))
        P = csr_array(standard_aggregation(graph)[0], dtype=float)
        P = graph @ P
        return diags_array(1 / P.sum(axis=1)) @ P


@dataclass(frozen=True)
class FromZero:
    def start(self, level, constraint):
        return constraint.enforce(0 * constraint.pattern)


@dataclass(frozen=True)
class Descent:
    omega: float = 0.5

    def minimize(self, level, P, constraint):
        E = level.energy
        return P - self.omega * constraint.project(diags_array(1 / E.diagonal()) @ E @ P)


@dataclass(frozen=True)
class HiptmairJacobi:
    sweeps: int = 2

    def setup(self, level):
        A, D = level.A, level.D
        edges, nodes = inverse_of(A), inverse_of(D.T @ A @ D)
        steps = [lambda r: D @ (nodes * (D.T @ r)), lambda r: edges * r] * self.sweeps

        def relax(x, b, reverse):
            for step in steps[:: -1 if reverse else 1]:
                x += step(b - A @ x)

        return relax


@dataclass(frozen=True)
class Pseudoinverse:
    def setup(self, level):
        return np.linalg.pinv(level.A.toarray(), rtol=1e-11).dot


@dataclass(frozen=True)
class TextbookV:
    def setup(self, levels, relax, coarse_solve):
        def cycle(b, k=0):
            if k == len(relax):
                return coarse_solve(b)
            x, level = np.zeros_like(b), levels[k]
            relax[k](x, b, False)
            x += level.P @ cycle(level.P.T @ (b - level.A @ x), k + 1)
            relax[k](x, b, reverse=True)
            return x

        return cycle


@dataclass(frozen=True)
class TextbookCG:
    def iterate(self, multiply, precondition, x, r):
        p = z = precondition(r)
        while True:
            Ap, rz = multiply(p), r @ z
            x += rz / (p @ Ap) * p
            r = r - rz / (p @ Ap) * Ap
            yield np.linalg.norm(r)
            z = precondition(r)
            p = z + (r @ z) / rz * p


OWN = {
    "coarsening": PlainAggregation(),
    "start": FromZero(),
    "minimizer": Descent(),
    "smoother": HiptmairJacobi(),
    "coarse_solver": Pseudoinverse(),
    "cycle": TextbookV(),
    "krylov": TextbookCG(),
}
