"""Holding a user's component to its protocol, with a message that names it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse

from hcurl_emin.level import Level
from hcurl_emin.protocols import Map, Relax
from hcurl_emin.sparse.csr import as_csr, entry_rows
from hcurl_emin.transfer.constraint import Constraint

# Of the terms of a sum that must be exact, this share is rounding.
LARGEST_DEFECT = 1e-9
IN_PLACE = "must change x in place: write x += ... or x[:] = ..., not x = ... ."


class ComponentError(ValueError):
    """A component broke the contract of its protocol, or raised an error of its own."""


def name_of(component: Any) -> str:
    return f"{type(component).__module__}.{type(component).__qualname__}"


def is_ours(component: Any) -> bool:
    return name_of(component).startswith("hcurl_emin.")


@dataclass(frozen=True)
class Checked:
    """A user's component of some kind, with the method of that kind's protocol."""

    kind: str
    component: Any

    def coarsen(self, level: Level) -> tuple[csr_array, np.ndarray | None]:
        with self._blamed(level):
            result = self.component.coarsen(level)
            P, aggregates = result if isinstance(result, tuple) else (result, None)
            P = _matrix(P, "P_nodal", len(level.nodes), None)
            P.eliminate_zeros()
            sums = P.sum(axis=1)
            row = np.abs(sums - 1).argmax()
            _require(
                abs(sums[row] - 1) <= LARGEST_DEFECT,
                f"row {row} of P_nodal sums to {sums[row]:.10g}, and no edge prolongator commutes "
                "with it. Scale each row to sum to one.",
            )
            empty = np.setdiff1d(np.arange(P.shape[1]), P.indices)
            _require(not len(empty), f"columns {empty[:5]} of P_nodal are empty. Leave them out.")
            _require(
                P.shape[1] < P.shape[0] or level.depth > 0,
                f"P_nodal has shape {P.shape}, so nothing gets coarser.",
            )
            return P, None if aggregates is None else _aggregates(aggregates, P)

    def start(self, level: Level, constraint: Constraint) -> csr_array:
        with self._blamed(level):
            return _prolongator(self.component.start(level, constraint), constraint)

    def minimize(
        self, level: Level, P: csr_array, constraint: Constraint
    ) -> tuple[csr_array, list[float]]:
        at_start = [level.energy_edges.product_on_pattern(P)[1] / 2]
        with self._blamed(level):
            result = self.component.minimize(level, P.sorted_indices(), constraint)
            P, energies = result if isinstance(result, tuple) else (result, at_start)
            _require(
                np.ndim(energies) == 1, "energies must be a list, with a number for each step."
            )
            return _prolongator(P, constraint), [float(energy) for energy in energies]

    def setup(self, level: Any, *rest: Any) -> Relax | Map:
        finest: Level = level[0] if isinstance(level, Sequence) else level
        if self.kind == "cycle":
            level, (smoothers, solve) = list(level), rest
            guarded = [_guarded(f, f"relax[{k}]", level[k].edges) for k, f in enumerate(smoothers)]
            rest = guarded, _guarded(solve, "coarse_solve", level[-1].edges)
        with self._blamed(finest):
            function = self.component.setup(level, *rest)
            _require(callable(function), f"setup must return a function, not {_kind(function)}.")

        def apply(b: np.ndarray) -> np.ndarray:
            with self._blamed(finest):
                return _vector(function(b.copy()), b)

        return self._relaxation(function, finest) if self.kind == "smoother" else apply

    def _relaxation(self, function: Any, level: Level) -> Relax:
        # It may skip a coarse level or one direction, but no cycle works if it never does a thing.
        has_acted, idle_directions = level.depth > 0, set()

        def relax(x: np.ndarray, b: np.ndarray, reverse: bool) -> None:
            nonlocal has_acted
            with self._blamed(level):
                given, before = b.copy(), None if has_acted else x.copy()
                result = function(x, given, reverse)
                _require(result is None or result is x, f"relax returned a value, but {IN_PLACE}")
                _vector(x, b)
                _require(
                    np.array_equal(given, b, equal_nan=True),
                    "relax changed b, which must stay as it is.",
                )
                if before is not None and b.any():
                    has_acted = not np.array_equal(before, x)
                    idle_directions.add(reverse)
                    _require(
                        has_acted or len(idle_directions) < 2,
                        f"relax left x as it was in both directions, but {IN_PLACE}",
                    )

        return relax

    def iterate(
        self, multiply: Map, precondition: Map, x: np.ndarray, r: np.ndarray
    ) -> Iterator[float]:
        maps = _guarded(multiply, "multiply", r), _guarded(precondition, "precondition", r)
        start = np.linalg.norm(r)
        with self._blamed(None):
            steps = self.component.iterate(*maps, x, r)
            _require(
                isinstance(steps, Iterator),
                f"iterate must yield the norm of the residual after each step, but it returned "
                f"{_kind(steps)}.",
            )
            for norm in steps:
                _vector(x, r)
                _require(
                    isinstance(norm, Real) and 0 <= float(norm) < np.inf,
                    f"iterate must yield the norm of the residual, not {norm!r:.60}.",
                )
                _require(
                    norm > start / 2 or x.any(),
                    f"the residual has fallen and x is still zero, but iterate {IN_PLACE}",
                )
                yield float(norm)

    @contextmanager
    def _blamed(self, level: Level | None) -> Iterator[None]:
        try:
            yield
        except (ComponentError, MemoryError):
            raise
        except Exception as error:
            cause = error if isinstance(error, _Breach) else f"{type(error).__name__}: {error}"
            where = f" on level {level.depth}" if level else ""
            who = f"The {self.kind.replace('_', ' ')} {name_of(self.component)}"
            raise ComponentError(f"{who} failed{where}: {cause}") from error


class _Breach(Exception):
    pass


def _require(holds: Any, otherwise: str) -> None:
    if not holds:
        raise _Breach(otherwise)


def _kind(value: Any) -> str:
    return type(value).__name__


def _guarded(function: Any, name: str, like: Any) -> Any:
    """One of our functions for a user's component, since the kernels do not check their vectors."""

    def call(*arguments: Any, **keywords: Any) -> Any:
        vectors, flags = list(arguments[:2]), arguments[2:]
        for v in vectors:
            _require(
                isinstance(v, np.ndarray) and v.shape == (len(like),),
                f"{name} takes vectors of shape ({len(like)},), but got {_kind(v)} of shape "
                f"{np.shape(v)}.",
            )
        vectors[-1] = vectors[-1].astype(like.dtype, order="C", casting="same_kind")
        x = vectors[0]  # b itself, unless this is a smoother
        _require(
            x.dtype == like.dtype and x.flags.c_contiguous,
            f"{name} changes x in place, which must be contiguous and {like.dtype}, as from "
            "np.zeros_like(b).",
        )
        return function(*vectors, *flags, **keywords)

    return call


def _vector(x: Any, like: np.ndarray) -> np.ndarray:
    _require(isinstance(x, np.ndarray), f"it must return a NumPy array, not {_kind(x)}.")
    _require(x.shape == like.shape, f"x has shape {x.shape}, but must have {like.shape}.")
    _require(np.isfinite(x).all(), "x holds NaN or infinity.")
    _require(np.iscomplexobj(like) or np.isrealobj(x), "x is complex, but the level is real.")
    return x.astype(like.dtype, order="C", casting="same_kind")


def _matrix(M: Any, name: str, rows: int, columns: int | None) -> csr_array:
    is_matrix = issparse(M) or isinstance(M, np.ndarray)
    _require(is_matrix, f"it must return {name} as a sparse matrix, not {_kind(M)}.")
    _require(
        M.ndim == 2 and M.shape[0] == rows and columns in (None, M.shape[1]),
        f"{name} has shape {M.shape}, but must have ({rows}, {columns or 'coarse nodes'}).",
    )
    _require(M.dtype.kind != "c", f"{name} must be real.")
    M = as_csr(M.copy())
    _require(np.isfinite(M.data).all(), f"{name} holds NaN or infinity.")
    return M


def _aggregates(given: Any, P_nodal: csr_array) -> np.ndarray:
    aggregates, nodes = np.asarray(given), P_nodal.shape[0]
    _require(
        aggregates.shape == (nodes,) and aggregates.dtype.kind in "iu",
        f"aggregates must be {nodes} whole numbers, one for each node.",
    )
    weighted = np.count_nonzero(aggregates[entry_rows(P_nodal)] == P_nodal.indices)
    _require(weighted == nodes, "each node's aggregate must have a weight in its row of P_nodal.")
    return aggregates.astype(np.int32)


def _prolongator(given: Any, constraint: Constraint) -> csr_array:
    given = _matrix(given, "P", *constraint.N.shape)
    size = max(np.abs(given.data).max(initial=0.0), np.abs(constraint.T.data).max(initial=0.0))
    defect = np.abs((given @ constraint.coarse.D - constraint.T).data).max(initial=0.0)
    _require(
        defect <= LARGEST_DEFECT * size,
        f"P does not commute with the gradient: P·D_coarse and D·P_nodal differ by {defect:.1e}. "
        "Pass each step through constraint.project, or the result through constraint.enforce.",
    )
    P = constraint.on_pattern(given)
    _require(
        np.abs((given - P.copy()).data).max(initial=0.0) <= LARGEST_DEFECT * size,
        "P has entries outside constraint.pattern. constraint.enforce cuts them off.",
    )
    return P
