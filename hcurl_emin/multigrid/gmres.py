"""The generalized minimal residual method."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hcurl_emin.protocols import Map
from hcurl_emin.sparse.vectors import norm
from hcurl_emin.validation import whole_number


@dataclass(frozen=True)
class GMRES:
    """Flexible GMRES, preconditioned from the right. It takes a cycle that is not symmetric.

    Parameters
    ----------
    restart : int
        It starts again after this many steps. Each step keeps two vectors until then.
    """

    restart: int = 50

    def __post_init__(self) -> None:
        whole_number("restart", self.restart, 1)

    def iterate(
        self, multiply: Map, precondition: Map, x: np.ndarray, r: np.ndarray
    ) -> Iterator[float]:
        V, Z = np.empty((2, self.restart + 1, len(r)), r.dtype)
        while size := norm(r):
            H = np.zeros((self.restart + 1, self.restart), r.dtype)
            V[0], start, wanted = r / size, x.copy(), size * np.eye(self.restart + 1)[0]
            for k in range(1, self.restart + 1):
                Z[k - 1] = precondition(V[k - 1])
                w = multiply(Z[k - 1])
                for _ in range(2):  # Gram-Schmidt twice is as good as Householder
                    shares = (V[:k] @ w.conj()).conj()
                    w -= shares @ V[:k]
                    H[:k, k - 1] += shares
                H[k, k - 1] = length = norm(w)
                if not np.isfinite(length):
                    return
                y = np.linalg.lstsq(H[:, :k], wanted)[0]
                left = wanted - H[:, :k] @ y
                x[:] = start + y @ Z[:k]
                yield float(np.linalg.norm(left))
                if not length:
                    return
                V[k] = w / length
            r = left @ V
