"""Preconditioned conjugate gradients."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hcurl_emin._kernels import vectors
from hcurl_emin._parallel import over_rows
from hcurl_emin.protocols import Map
from hcurl_emin.sparse.vectors import dot


@dataclass(frozen=True)
class CG:
    """Conjugate gradients, for a symmetric preconditioner.

    On a complex symmetric matrix the inner products are not conjugated, which makes this COCG.
    """

    def iterate(
        self, multiply: Map, precondition: Map, x: np.ndarray, r: np.ndarray
    ) -> Iterator[float]:
        size, p, previous = len(r), np.zeros_like(r), 1.0
        while True:
            z = precondition(r)
            current = dot(r, z)
            over_rows(vectors.scale_and_add, size, size, current / previous, p, z)
            Ap = multiply(p)
            curvature = dot(p, Ap)
            if not (_usable(current) and _usable(curvature)):
                return
            squares = over_rows(vectors.advance, size, size, current / curvature, p, Ap, x, r)
            yield sum(squares) ** 0.5
            previous = current


def _usable(product: complex) -> bool:
    return bool(np.isfinite(product)) and (
        product != 0 if isinstance(product, complex) else product > 0
    )
