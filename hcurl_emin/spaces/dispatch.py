"""Telling a lowest-order system from one that needs a level above, and building that."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.spaces.hierarchy import SpaceHierarchy
from hcurl_emin.spaces.space import prepare_space
from hcurl_emin.system.checks import checked_square
from hcurl_emin.system.gradient_rows import NotLowestOrder
from hcurl_emin.system.inputs import prolongators_of
from hcurl_emin.system.system import System, prepare_system

# A basis of higher order without its gradients leaves half of the rows of G empty, or more. At the
# lowest order, only a free edge between two Dirichlet nodes has an empty row.
MOST_EMPTY_ROWS = 0.4


def lowest_order_system(A: Any, D: Any) -> System | None:
    """The checked system, or None if D is the gradient of a richer space."""
    try:
        system = prepare_system(A, D)
    except NotLowestOrder:
        return None
    D = system.callers_D
    if not 0 < D.nnz < 2 * (1 - MOST_EMPTY_ROWS) * D.shape[0]:
        return system
    lengths = np.diff(D.indptr)[system.row_lengths > 1]
    return None if np.count_nonzero(lengths == 0) > MOST_EMPTY_ROWS * len(lengths) else system


def space_hierarchy(
    A: Any, G: Any, lowest_order: Any, build: Callable[..., Any], options: dict[str, Any]
) -> SpaceHierarchy:
    """A solver for the space of G. `build(A, D, **options)` makes the hierarchy below it."""
    reorder, is_complex = options["ordering"] != "given", options["arithmetic"] != "real"
    space = prepare_space(A, G, lowest_order, reorder, is_complex)
    P, D, below = space.embedding.P, space.embedding.D, {**options, "S": None}
    if options["S"] is not None and options["energy"] != "A":
        below["S"] = P.T @ checked_square(options["S"], "S", P.shape[0], "A has rows") @ P
    for name in ("nodal_prolongators", "initial_prolongators"):
        below[name] = getattr(options[name], "lowest_order", options[name])
    if lowest_order is None:
        D = _with_nodes_of(D, below)
    sweeps, reinforce = int(options["sweeps"]), options["reinforce"]
    return SpaceHierarchy(space, lambda A: build(A, D, **below), sweeps, reinforce)


def _with_nodes_of(D: csr_array, options: dict[str, Any]) -> csr_array:
    """D has the columns of G, but the caller's nodal inputs may cover only the vertices."""
    given = options["nodal_prolongators"]
    prolongators = [] if given is None else prolongators_of(given, "nodal_prolongators")
    inputs = [options["coordinates"], options["nodal"], *prolongators]
    size = next((np.shape(each)[0] for each in inputs if np.ndim(each)), D.shape[1])
    vertices = np.unique(D.indices)
    if size == len(vertices):
        return D[:, vertices]
    return D[:, :size] if vertices.max(initial=0) < size < D.shape[1] else D
