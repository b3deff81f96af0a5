"""One level's matrix, ready for relaxation on its edges and on its gradients."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.sparse.gradient import Gradient
from hcurl_emin.sparse.products import squares_times
from hcurl_emin.sparse.symmetric import Symmetric
from hcurl_emin.sparse.vectors import reciprocal

# Energies below this share of the terms that were summed to get them are rounding.
ROUNDING = 1e-14
# Around a node of one material and well-shaped cells, the edges' energies differ by less than this.
ROUGH_RATIO = 30.0
# Fewer rough nodes than this share are stray slivers, which CG deals with by itself.
FEW_NODES = 0.002


class Operator:
    """A on the edges, and N = DᵀAD on the nodes.

    Where σ = 0 a gradient has no energy, and its entry of N is rounding noise. Relaxation leaves
    such *void* nodes out, so that a singular A needs no shift. `magnitude` is the size that each
    diagonal entry would have without cancellation, and `noise` the share of it that means nothing.
    """

    def __init__(
        self, A: Symmetric, D: csr_array, magnitude: np.ndarray | None = None, noise: float = 0.0
    ) -> None:
        self.gradient = Gradient(D)
        self.edges = A
        self.N = A.on_gradients(self.gradient)
        self.nodes = Symmetric.of(self.N)
        self.magnitude = self.edges.diagonal if magnitude is None else magnitude
        self.node_magnitude = squares_times(self.gradient.Dt, self.magnitude)
        self.gradient_energy = self.nodes.diagonal / np.where(
            self.node_magnitude > 0, self.node_magnitude, np.inf
        )
        # No energy is truly negative, so the lowest shows how many digits the caller's A has.
        self.noise = noise or max(ROUNDING, -4 * self.gradient_energy.min(initial=0.0))
        self.edge_inverse = self.inverse_of(self.edges.diagonal)
        self.node_inverse = reciprocal(self.nodes.diagonal, self.noise, self.node_magnitude)

    @property
    def void_nodes(self) -> np.ndarray:
        return (self.node_inverse == 0) & (self.node_magnitude > 0)

    @cached_property
    def rough_nodes(self) -> np.ndarray:
        """Those at a jump in μ, on a very good conductor, or in badly shaped cells."""
        nodes = self.gradient.uneven_nodes(
            self.edges.diagonal * self.gradient.scale**2, ROUGH_RATIO
        )
        return nodes if len(nodes) > FEW_NODES * len(self.nodes) else nodes[:0]

    def inverse_of(self, diagonal: np.ndarray) -> np.ndarray:
        """The inverse of a diagonal on the edges; zero where that is only rounding."""
        return reciprocal(diagonal, self.noise, self.magnitude)

    def relax_edges(
        self, x: np.ndarray, b: np.ndarray, weights: Sequence[float] = (1.0,)
    ) -> np.ndarray:
        """A symmetric Gauss-Seidel sweep on Ax = b for each weight. Returns the residual."""
        return self.edges.relax(self.edge_inverse, x, b, weights)

    def relax_gradients(self, x: np.ndarray, r: np.ndarray, add: bool = True) -> None:
        """x += Dφ or x = Dφ, with φ from one symmetric Gauss-Seidel sweep on Nφ = Dᵀr."""
        self.nodes.relax_potential(self.node_inverse, self.gradient, r, x, add)
