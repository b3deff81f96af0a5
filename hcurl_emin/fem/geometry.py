"""The maps from the reference cell to a block's cells. Arrays end in the axes (point, cell)."""

import numpy as np

from hcurl_emin.fem.mesh import Block


class Maps:
    """The Jacobians of a block's cells at the points `at` of the reference cell.

    Attributes
    ----------
    J, covariant : ndarray
        The Jacobian and its inverse transposed, with the shape (d, d, point, cell). For a simplex
        one point stands for all.
    determinant, volume : ndarray
        det J and its absolute value.
    """

    def __init__(self, points: np.ndarray, block: Block, at: np.ndarray) -> None:
        element = block.element
        self._corners = points.take(block.nodes.T, axis=0).transpose(2, 0, 1)
        self._values = element.nodal_values(at)[:, :, 0]
        # A simplex is mapped linearly, so one point stands for all.
        gradients = element.nodal_gradients(at[:1] if element.is_simplex else at)
        offsets = self._corners - self._corners[:, :1]  # keeps the digits of a mesh far from zero
        self.J = J = gradients.transpose(2, 0, 1)[None] @ offsets[:, None]
        if element.dimension == 2:
            cofactors = np.array([[J[1, 1], -J[1, 0]], [-J[0, 1], J[0, 0]]])
        else:
            pairs = (1, 2), (2, 0), (0, 1)
            cofactors = np.array(
                [[J[i, a] * J[j, b] - J[i, b] * J[j, a] for a, b in pairs] for i, j in pairs]
            )
        self.determinant = (J[0] * cofactors[0]).sum(axis=0)
        self.volume = np.abs(self.determinant)
        wrong = ~(self.determinant * np.sign(self.determinant[0]) > 0).all(axis=0)
        if wrong.any():
            raise ValueError(
                f"Cell {block.first + wrong.argmax()} is flat or tangled. Its nodes are "
                f"{block.nodes[wrong.argmax()].tolist()}, counted from zero."
            )
        self.covariant = cofactors / self.determinant  # maps gradients and edge functions

    @property
    def contravariant(self) -> np.ndarray:
        """Maps curls."""
        return self.J / self.determinant if len(self.J) == 3 else 1 / self.determinant[None, None]

    @property
    def positions(self) -> np.ndarray:
        """Where the points lie in each cell: (d, point, cell)."""
        return self._values @ self._corners
