"""The reference cells, with their vertices in meshio's order, and their lowest-order bases.

A basis is evaluated at points (q, d) and comes as (q, functions, components). Edge function k has
a tangential integral of one along `edges[k]`, from its first vertex to its second.

One formula serves every cell. With the nodal functions N, the function of the edge from a to b is
N_b ∇S_ba - N_a ∇S_ab, where S_ba is the sum of N over the vertices of the facets that hold b but
not a. On a simplex this is Whitney's function, and on a box Nédélec's.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations

import numpy as np
from scipy.special import roots_sh_jacobi

Rule = tuple[np.ndarray, np.ndarray]

# A complex step gives a derivative without cancellation, so it can be far below rounding.
_STEP = 2.0**-100
# The pyramid's functions are 0/0 at its apex. Nearer than this, their limit is taken.
_APEX = 1e-12


@dataclass(frozen=True, eq=False)
class Element:
    """A reference cell with its nodal and edge functions.

    Attributes
    ----------
    vertices : ndarray
        Their coordinates, a row each.
    facet_vertices : list of list of int
        The vertices of each side of a 2D cell, or of each face of a 3D cell in order around it.
    shape_functions : callable
        Takes points (q, d) to the nodal functions there, (q, vertices).
    rule : tuple of ndarray
        Points and weights that integrate the product of two basis functions exactly.
    """

    vertices: np.ndarray
    facet_vertices: list[list[int]]
    shape_functions: Callable[[np.ndarray], np.ndarray]
    rule: Rule

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return self.vertices.shape[1]

    @property
    def is_simplex(self) -> bool:
        """Whether this is the triangle or the tetrahedron."""
        return len(self.vertices) == self.dimension + 1

    @property
    def centre(self) -> np.ndarray:
        """The mean of the vertices, as one row."""
        return self.vertices.mean(axis=0, keepdims=True)

    @cached_property
    def edges(self) -> np.ndarray:
        """The two vertices of each edge, the lower first."""
        pairs = combinations(range(len(self.vertices)), 2)
        shared = self._in_facet.T @ self._in_facet
        return np.array([pair for pair in pairs if shared[pair] == self.dimension - 1])

    @cached_property
    def facets(self) -> list[np.ndarray]:
        """The edges of each side, or of each face."""
        return [np.flatnonzero(inside[self.edges].all(axis=1)) for inside in self._in_facet]

    def quadrature(self) -> Rule:
        """The points and weights of `rule`."""
        return self.rule

    @cached_property
    def edge_basis(self) -> tuple[np.ndarray, np.ndarray]:
        """The curls and the values at the quadrature points."""
        return self.edge_curls(self.rule[0]), self.edge_values(self.rule[0])

    def nodal_values(self, points: np.ndarray) -> np.ndarray:
        """The nodal functions, with one component."""
        return self.shape_functions(points)[:, :, None]

    def nodal_gradients(self, points: np.ndarray) -> np.ndarray:
        """The gradients of the nodal functions."""
        steps = 1j * _STEP * np.eye(self.dimension)
        return np.stack([self.shape_functions(points + e).imag / _STEP for e in steps], axis=2)

    def edge_values(self, points: np.ndarray) -> np.ndarray:
        """The edge functions."""
        (a, b), N, grad = self.edges.T, self.nodal_values(points), self.nodal_gradients(points)
        return N[:, b] * (self._away(b, a) @ grad) - N[:, a] * (self._away(a, b) @ grad)

    def edge_curls(self, points: np.ndarray) -> np.ndarray:
        """The curls of the edge functions, which have one component in 2D."""
        (a, b), grad = self.edges.T, self.nodal_gradients(points)
        at_head = _cross(grad[:, b], self._away(b, a) @ grad)
        return at_head - _cross(grad[:, a], self._away(a, b) @ grad)

    @cached_property
    def _in_facet(self) -> np.ndarray:
        numbers = np.arange(len(self.vertices))
        return np.array([np.isin(numbers, facet) for facet in self.facet_vertices], dtype=int)

    def _away(self, held: np.ndarray, avoided: np.ndarray) -> np.ndarray:
        """For each edge, ones at the vertices of the facets that hold one end but not the other."""
        facets = self._in_facet[:, held] > self._in_facet[:, avoided]
        return (facets.T @ self._in_facet > 0).astype(float)


def _cross(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    planes = [(0, 1)] if u.shape[2] == 2 else [(1, 2), (2, 0), (0, 1)]
    return np.stack([u[..., i] * v[..., j] - u[..., j] * v[..., i] for i, j in planes], axis=2)


def _barycentric(points: np.ndarray) -> np.ndarray:
    return np.column_stack([1 - points.sum(axis=1), points])


def _multilinear(vertices: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.where(vertices, points[:, None], 1 - points[:, None]).prod(axis=2)


def _on_prism(points: np.ndarray) -> np.ndarray:
    triangle, z = _barycentric(points[:, :2]), points[:, 2:]
    return np.hstack([triangle * (1 - z), triangle * z])


def _on_pyramid(points: np.ndarray) -> np.ndarray:
    x, y, z = points.T
    twist = x * y / np.where(abs(1 - z) < _APEX, _APEX, 1 - z)
    return np.column_stack([1 - x - y - z + twist, x - twist, twist, y - twist, z])


def _shrunk(vertices: np.ndarray, factor: float, volume: float) -> Rule:
    centre = vertices.mean(axis=0)
    return centre + factor * (vertices - centre), np.full(len(vertices), volume / len(vertices))


def _simplex(d: int) -> Element:
    vertices = np.vstack([np.zeros(d), np.eye(d)])
    facets = [[k for k in range(d + 1) if k != opposite] for opposite in range(d + 1)]
    rule = _shrunk(vertices, (d + 2) ** -0.5, 1 / 2 if d == 2 else 1 / 6)
    return Element(vertices, facets, _barycentric, rule)


def _box(vertices: np.ndarray, facets: list[list[int]]) -> Element:
    rule = _shrunk(vertices, 3**-0.5, 1)
    return Element(vertices, facets, partial(_multilinear, vertices), rule)


def _stacked(base: np.ndarray, heights: np.ndarray) -> np.ndarray:
    return np.array([(*point, z) for z in heights for point in base], dtype=float)


def _extruded_faces(corners: int) -> list[list[int]]:
    ring = list(range(corners))
    sides = [[a, b, b + corners, a + corners] for a, b in zip(ring, [*ring[1:], 0], strict=True)]
    return [ring, [k + corners for k in ring], *sides]


def _prism(base: Element) -> Element:
    heights, shares = roots_sh_jacobi(2, 1, 1)  # Gauss's rule on the unit interval
    rule = _stacked(base.rule[0], heights), np.kron(shares, base.rule[1])
    return Element(_stacked(base.vertices, np.arange(2)), _extruded_faces(3), _on_prism, rule)


def _pyramid(base: Element) -> Element:
    heights, shares = roots_sh_jacobi(2, 3, 1)  # for the weight (1 - z)², the area at height z
    points = _stacked(base.rule[0], heights)
    points[:, :2] *= 1 - points[:, 2:]
    vertices = np.vstack([_stacked(base.vertices, np.zeros(1)), [0, 0, 1]])
    faces = [[0, 1, 2, 3], *([*side, 4] for side in base.facet_vertices)]
    return Element(vertices, faces, _on_pyramid, (points, np.kron(shares, base.rule[1])))


_SQUARE = _box(np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]]), [[0, 1], [1, 2], [2, 3], [3, 0]])

ELEMENTS = {
    "tri": _simplex(2),
    "quad": _SQUARE,
    "tet": _simplex(3),
    "hex": _box(_stacked(_SQUARE.vertices, np.arange(2)), _extruded_faces(4)),
    "prism": _prism(_simplex(2)),
    "pyramid": _pyramid(_SQUARE),
}
