"""The caller's optional inputs, checked and brought into the hierarchy's ordering."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array, issparse

from hcurl_emin.coarsening.aggregates import summing_to_one
from hcurl_emin.level import Transfer
from hcurl_emin.sparse.csr import as_csr
from hcurl_emin.sparse.symmetric import Symmetric
from hcurl_emin.system import checks
from hcurl_emin.system.ordering import Ordering
from hcurl_emin.system.system import System, real_twin
from hcurl_emin.validation import choose


@dataclass(frozen=True)
class Inputs:
    system: System
    ordering: Ordering

    @property
    def callers_nodes(self) -> np.ndarray:
        return self.system.nodes[self.ordering.nodes]

    def coordinates(self, coordinates: Any) -> np.ndarray | None:
        if coordinates is None:
            return None
        points = checks.checked_coordinates(coordinates, self.system.callers_D.shape[1])
        return np.pad(points[self.callers_nodes], [(0, 0), (0, 3 - points.shape[1])])

    def tangents(self, coordinates: Any) -> np.ndarray | None:
        if coordinates is None:
            return None
        return (self.system.callers_D @ np.asarray(coordinates, float)).take(self.ordering.edges, 0)

    def nodal(self, nodal: Any) -> csr_array | None:
        if nodal is None:
            return None
        size = self.system.callers_D.shape[1]
        matrix = real_twin(checks.checked_square(nodal, "nodal", size, "D has columns"))
        matrix = _reordered(matrix, self.callers_nodes)
        if (matrix.diagonal() < 0).any():
            raise ValueError("nodal has a negative diagonal entry; it should be like -Δ + σ.")
        return matrix

    def energy(self, name: str, S: Any, needed_by: str = "") -> Symmetric | None:
        """The matrix of that name in which energy is measured; None stands for A."""
        given = None if S is None else self.curl_curl
        makers = {"A": None, "S": self.curl_curl, "gauged": self.gauged_curl_curl, "auto": given}
        make = choose("energy", name, makers)
        return None if make is None else Symmetric.of(make(S, needed_by or f"energy={name!r}"))

    def curl_curl(self, S: Any, needed_by: str) -> csr_array:
        if S is None:
            raise ValueError(f"{needed_by} needs S, the curl-curl part of A, and none was given.")
        size = self.system.A.shape[0]
        S = checks.checked_square(S, "S", size, "A has rows")
        return _reordered(real_twin(S), self.ordering.edges)

    def gauged_curl_curl(self, S: Any, needed_by: str) -> csr_array:
        """S + D W Dᵀ, a vector Laplacian, with W such that the two terms have like diagonals."""
        S, D = self.curl_curl(S, needed_by), self.ordering.gradient(self.system.D)
        squares = D.power(2).T
        unweighted = squares @ D.power(2).sum(axis=1)  # diag(DDᵀ), summed around each node
        weights = squares @ S.diagonal() / unweighted
        return as_csr(S + D @ diags_array(weights) @ D.T)

    def nodal_prolongators(self, given: Any) -> list[csr_array]:
        """Without Dirichlet nodes, and without the coarse nodes that served only those."""
        rows, size, result = self.callers_nodes, self.system.callers_D.shape[1], []
        for depth, matrix in enumerate(prolongators_of(given, "nodal_prolongators")):
            if matrix.shape[0] != size:
                raise ValueError(
                    f"nodal_prolongators[{depth}] has {matrix.shape[0]} rows, but that level has "
                    f"{size} nodes. List them from the finest level down."
                )
            P = matrix[rows]
            P.eliminate_zeros()
            rows, size = np.unique(P.indices), matrix.shape[1]
            result.append(P[:, rows])
        for depth, P in enumerate(result):
            # A node that the level above had to make a coarse node stays one.
            missing = result[depth - 1].shape[1] - P.shape[0] if depth else 0
            P.resize((P.shape[0] + missing, P.shape[1]))
            result[depth] = summing_to_one(P)
        return result

    def edge_prolongators(self, given: Any) -> list[csr_array]:
        matrices = prolongators_of(given, "initial_prolongators")
        if matrices and matrices[0].shape[0] == len(self.ordering.edges):
            matrices[0] = matrices[0][self.ordering.edges]
        return matrices


def nested_transfers(system: System, transfers: Sequence[Any]) -> list[Transfer]:
    """Drop the coarse edges and nodes that interpolate to Dirichlet edges and nodes."""
    fixed_edges = system.row_lengths <= 1
    fixed_nodes = np.ones(system.callers_D.shape[1], np.bool_)
    fixed_nodes[system.nodes] = False
    rows, result = np.ones(len(fixed_edges), np.bool_), []  # the finest level keeps all its edges
    for P, P_nodal, D in ([as_csr(M) for M in matrices] for matrices in transfers):
        nodes = ~fixed_nodes
        fixed_edges, fixed_nodes = (
            abs(P).T @ fixed_edges > 1e-10,
            abs(P_nodal).T @ fixed_nodes > 1e-10,
        )
        parts = (
            P[rows][:, ~fixed_edges],
            P_nodal[nodes][:, ~fixed_nodes],
            D[~fixed_edges][:, ~fixed_nodes],
        )
        result.append(Transfer(as_csr(parts[0]), as_csr(parts[1]), as_csr(parts[2])))
        rows = ~fixed_edges
    return result


def prolongators_of(given: Any, name: str) -> list[csr_array]:
    """From a list of matrices, or from a hierarchy of ours or of pyamg's."""
    if hasattr(given, "levels"):
        wanted = "P_nodal" if name == "nodal_prolongators" else "P"
        given = [getattr(level, wanted, level.P) for level in given.levels[:-1]]
    matrices = [given] if issparse(given) else given
    return [checks.checked_matrix(P, f"{name}[{depth}]") for depth, P in enumerate(matrices)]


def _reordered(M: csr_array, order: np.ndarray) -> csr_array:
    unchanged = np.array_equal(order, np.arange(M.shape[0]))
    return M if unchanged else as_csr(M[order][:, order])
