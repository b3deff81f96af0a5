"""The paper's three degrees of reuse for a sequence of matrices."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

from hcurl_emin.solvers.method import Method
from hcurl_emin.transfer.grid import Grid, Transfer
from hcurl_emin.transfer.prolongator import Recipe, minimized
from hcurl_emin.transfer.start import earlier
from hcurl_emin.validation import choose

Reuse = Literal["prolongators", "patterns", "warm_start"]


def reusing(method: Method, transfers: Sequence[Transfer], reuse: Reuse) -> Method:
    """The method that rebuilds these transfers' hierarchy for a new matrix."""
    degrees = {"prolongators": _kept, "patterns": _minimized_anew, "warm_start": _warm_started}
    degree = choose("reuse", reuse, degrees)
    if degree is not _kept and method.recipe is None:
        raise ValueError(f"This solver minimizes no energy, so reuse={reuse!r} does not apply.")
    transfer = partial(degree, transfers=transfers, recipe=method.recipe)
    levels = len(transfers) + 1
    return replace(method, transfer=transfer, max_levels=levels, nodal=None, coordinates=None)


def _kept(grid: Grid, *, transfers: Sequence[Transfer], recipe: Recipe | None) -> Transfer:
    return replace(transfers[grid.depth], energies=[])


def _minimized_anew(grid: Grid, *, transfers: Sequence[Transfer], recipe: Recipe) -> Transfer:
    old = transfers[grid.depth]
    assert old.constraint is not None
    return minimized(grid, old.constraint, old.aggregates, recipe)


def _warm_started(grid: Grid, *, transfers: Sequence[Transfer], recipe: Recipe) -> Transfer:
    start = partial(earlier, prolongators=[transfer.P for transfer in transfers])
    return _minimized_anew(grid, transfers=transfers, recipe=replace(recipe, start=start))
