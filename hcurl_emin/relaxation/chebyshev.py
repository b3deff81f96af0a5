"""Hiptmair's smoother with polynomials in place of Gauss-Seidel, so that it needs only products."""

from dataclasses import dataclass

import numpy as np

from hcurl_emin.level import Level
from hcurl_emin.protocols import Map, Relax
from hcurl_emin.sparse.products import add_times, times
from hcurl_emin.sparse.symmetric import Symmetric
from hcurl_emin.validation import whole_number


@dataclass(frozen=True)
class Chebyshev:
    """ℓ1-Jacobi with Chebyshev acceleration, on the gradients and then on the edges.

    The ℓ1 diagonal puts the spectrum in (0, 1], and the polynomials of the fourth kind (Lottes,
    arXiv 2202.08830) need no lower bound, so no eigenvalue is estimated. The result does not
    depend on the order of the rows.

    Parameters
    ----------
    degree : int
        The degree of the polynomial, and so the number of products, in each of the two spaces.
    """

    degree: int = 3

    def __post_init__(self) -> None:
        whole_number("degree", self.degree, 1)

    def setup(self, level: Level) -> Relax:
        on_edges = self._polynomial(level.edges, level.edge_inverse)
        on_nodes = self._polynomial(level.nodes, level.node_inverse)

        def relax(x: np.ndarray, b: np.ndarray, reverse: bool) -> None:
            if reverse:
                x += on_edges(b - level.edges @ x)
            add_times(x, level.gradient.D, on_nodes(times(level.gradient.Dt, b - level.edges @ x)))
            if not reverse:
                x += on_edges(b - level.edges @ x)

        return relax

    def _polynomial(self, A: Symmetric, inverse: np.ndarray) -> Map:
        # The row sums are those of A scaled to a unit diagonal, so that units do not matter.
        scale = np.sqrt(np.abs(inverse))
        l1_inverse = inverse / np.maximum(scale * (A.map(np.abs) @ scale), 1.0)

        def apply(r: np.ndarray) -> np.ndarray:
            x = step = 4 / 3 * l1_inverse * r
            for k in range(1, self.degree):
                r = r - A @ step
                step = ((2 * k - 1) * step + (8 * k + 4) * l1_inverse * r) / (2 * k + 3)
                x = x + step
            return x

        return apply
