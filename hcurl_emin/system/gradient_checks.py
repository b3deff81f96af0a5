"""Refusals that rest on the energy which A gives to the columns of D."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from hcurl_emin._kernels.signs import cheapest_signs
from hcurl_emin._parallel import over_rows
from hcurl_emin.level import Level
from hcurl_emin.sparse.csr import arrays

# More negative than this, a gradient's energy is not the rounding of even a six-digit A.
LOWEST_ENERGY = -1e-5
# A wrong sign gives a gradient at least about this share of its edges' energies.
SUSPICIOUS_ENERGY = 0.01
# In a mass matrix no change of signs takes a gradient's energy below about a sixth.
PROVING_REDUCTION = 0.03

_signs_are_trusted = ContextVar("signs_are_trusted", default=False)


@contextmanager
def trusting_signs(trust: bool) -> Iterator[None]:
    """For edges that are linearly dependent, on which the proof of `check_signs` does not hold."""
    token = _signs_are_trusted.set(trust)
    try:
        yield
    finally:
        _signs_are_trusted.reset(token)


def check_definite(level: Level) -> None:
    if level.gradient_energy.min(initial=0.0) < LOWEST_ENERGY:
        raise ValueError(
            "A is indefinite: gradients have negative energy. The method needs curl curl + σ "
            "with σ ≥ 0, not a wave equation's curl curl - k²."
        )


def check_signs(level: Level, callers_edges: np.ndarray) -> None:
    """Refuse D if reversing some edges of a node takes nearly all energy from its gradient.

    Only a curl-curl term does that, so this is a proof. Where mass dominates there is none.
    """
    nodes = np.flatnonzero(level.gradient_energy > SUSPICIOUS_ENERGY)
    if not len(nodes) or _signs_are_trusted.get():
        return
    A, Dt = level.real_edges, level.gradient.Dt
    flips, energies = np.zeros(Dt.nnz, np.bool_), np.full(len(nodes), np.inf)
    wanted = PROVING_REDUCTION * level.gradient_energy[nodes]
    arguments = nodes, A.upper, A.diagonal, arrays(Dt), wanted, flips, energies
    over_rows(cheapest_signs, len(nodes), 1000 * len(nodes), *arguments)
    proven = nodes[np.abs(energies) < PROVING_REDUCTION * level.real_nodal_diagonal[nodes]]
    if len(proven):
        star = slice(Dt.indptr[proven[0]], Dt.indptr[proven[0] + 1])
        fewer = flips[star] if flips[star].mean() <= 0.5 else ~flips[star]
        rows = sorted(callers_edges[Dt.indices[star][fewer]].tolist())
        raise ValueError(
            f"The signs of D disagree with A's at {len(proven)} nodes: curl grad is not zero "
            f"there, and at one of them it is once rows {rows} of D are reversed. Give each "
            "row of D the orientation that its edge had when A was assembled."
        )
