"""The level of the caller's whole space, whose gradient G may have rows of any length."""

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import LinearOperator, cg

from hcurl_emin.level import Level, Transfer
from hcurl_emin.sparse.csr import as_csr, entry_rows, with_data
from hcurl_emin.sparse.gradient import Gradient
from hcurl_emin.sparse.products import add_times, product, times
from hcurl_emin.sparse.symmetric import Symmetric
from hcurl_emin.system.gradient_rows import without_noise


class SpaceMatrix(Symmetric):
    """A on the whole space."""

    def on_gradients(self, gradient: Gradient) -> csr_array:
        return self.galerkin(gradient.D, gradient.Dt)


class SpaceLevel(Level):
    """A `Level` whose "edges" and "nodes" are the rows and the columns of G."""

    def relax_gradients(self, x: np.ndarray, r: np.ndarray) -> None:
        source = times(self.gradient.Dt, r)
        potential = np.zeros_like(source)
        self.nodes.relax(self.node_inverse, potential, source, (1.0,), with_residual=False)
        add_times(x, self.gradient.D, potential)

    def lead_to(self, lowest: Level, P: csr_array) -> None:
        """Make this the level above `lowest`, as `coarser` would have."""
        self.transfer = Transfer(P, nodal_embedding(self.D, as_csr(P @ lowest.D)), lowest.D)
        self._final_energy = float(lowest.real_edges.diagonal.sum() / 2)


def nodal_embedding(G: csr_array, gradients: csr_array) -> csr_array:
    """The potentials X of local gradients: G·X = `gradients`, in the sense of least squares.

    A column of X lives on the nodes of the rows that its gradient reaches, and in some bases on
    their neighbours too.
    """
    Gt = as_csr(G.T)
    X = _least_squares(G, product(Gt, gradients))
    if abs(G @ X - gradients).sum() <= 1e-9 * abs(gradients).sum():
        return X
    # `product` keeps the zeros, which widen the pattern.
    reach = abs(G) @ (abs(Gt) @ abs(gradients))
    wider = with_data(reach, gradients[entry_rows(reach), reach.indices])
    return _least_squares(G, product(Gt, wider))


def _least_squares(G: csr_array, wanted: csr_array) -> csr_array:
    """Solve GᵀG·X = `wanted` on the pattern of that: a small system for each column."""
    if not wanted.nnz:
        return wanted
    normal = Symmetric.of(as_csr(G.T @ G))
    operator = LinearOperator(
        (wanted.nnz,) * 2, lambda v: normal.product_on_pattern(with_data(wanted, v))[0], dtype=float
    )
    jacobi = diags_array(1 / normal.diagonal[entry_rows(wanted)])
    values, _ = cg(operator, wanted.data, rtol=1e-15, maxiter=1000, M=jacobi)
    return without_noise(with_data(wanted, values))
