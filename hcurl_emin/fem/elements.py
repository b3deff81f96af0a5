"""The reference cells, with their vertices in VTK's order, and their lowest-order bases.

A basis is evaluated at points (q, d) and comes as (q, functions, components). Edge function k has
a tangential integral of one along `edges[k]`, from its first vertex to its second.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np


@dataclass(frozen=True)
class Element:
    vertices: np.ndarray
    edges: np.ndarray
    facets: np.ndarray  # the edges of each side, or of each face

    @property
    def dimension(self) -> int:
        return self.vertices.shape[1]

    @property
    def is_simplex(self) -> bool:
        return len(self.vertices) == self.dimension + 1

    @property
    def centre(self) -> np.ndarray:
        return self.vertices.mean(axis=0, keepdims=True)

    def quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        """Points and weights that integrate the product of two basis functions exactly."""
        d, count = self.dimension, len(self.vertices)
        shrink, volume = ((d + 2) ** -0.5, 1 / (4 * d - 6)) if self.is_simplex else (3**-0.5, 1)
        return self.centre + shrink * (self.vertices - self.centre), np.full(count, volume / count)

    @cached_property
    def edge_basis(self) -> tuple[np.ndarray, np.ndarray]:
        """The curls and the values at the quadrature points."""
        points = self.quadrature()[0]
        return self.edge_curls(points), self.edge_values(points)

    def nodal_values(self, points: np.ndarray) -> np.ndarray:
        if self.is_simplex:
            return np.column_stack([1 - points.sum(axis=1), points])[:, :, None]
        return np.where(self.vertices, points[:, None], 1 - points[:, None]).prod(2, keepdims=True)

    def edge_values(self, points: np.ndarray) -> np.ndarray:
        tails, heads = self.edges.T
        values = self.nodal_values(points)
        if self.is_simplex:
            gradients = self.nodal_gradients(points)
            return values[:, tails] * gradients[:, heads] - values[:, heads] * gradients[:, tails]
        return (values[:, tails] + values[:, heads]) * (self.vertices[heads] - self.vertices[tails])

    # Both bases are linear along each axis, so a difference is the exact derivative.

    def nodal_gradients(self, points: np.ndarray) -> np.ndarray:
        at_points = self.nodal_values(points)
        steps = np.eye(self.dimension)
        return np.concatenate([self.nodal_values(points + e) - at_points for e in steps], axis=2)

    def edge_curls(self, points: np.ndarray) -> np.ndarray:
        at_points = self.edge_values(points)
        along = [self.edge_values(points + e) - at_points for e in np.eye(self.dimension)]
        planes = [(0, 1)] if self.dimension == 2 else [(1, 2), (2, 0), (0, 1)]
        return np.stack([along[a][..., b] - along[b][..., a] for a, b in planes], axis=2)


def _element(corners: list[tuple[int, ...]]) -> Element:
    vertices = np.array(corners, dtype=float)
    count, d = vertices.shape
    pairs = list(combinations(range(count), 2))
    if count == d + 1:
        sides = [np.arange(count) != opposite for opposite in range(count)]
    else:
        pairs = [(a, b) for a, b in pairs if np.abs(vertices[a] - vertices[b]).sum() == 1]
        sides = [vertices[:, axis] == end for axis, end in product(range(d), (0, 1))]
    edges = np.array(pairs)
    return Element(vertices, edges, np.array([np.flatnonzero(s[edges].all(1)) for s in sides]))


_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]

ELEMENTS = {
    "tri": _element([(0, 0), (1, 0), (0, 1)]),
    "quad": _element([*_SQUARE]),
    "tet": _element([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]),
    "hex": _element([(*corner, z) for z in (0, 1) for corner in _SQUARE]),
}
