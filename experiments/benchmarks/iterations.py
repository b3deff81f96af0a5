"""Our iterations on tensors, on flat and graded cells, and with displacement currents."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import pandas as pd

from benchmarks.measuring import Row, interleaved, ours
from benchmarks.part import Part, extreme, misses
from hcurl_emin.problems import hard_cubes
from hcurl_emin.problems.problem import Problem

SMALL_N = 6

HARD_CELLS: dict[str, Callable[..., Problem]] = {
    "fibres": hard_cubes.fibres,
    "stacked_iron": hard_cubes.stacked_iron,
    "prism_layers": hard_cubes.prism_layers,
    "prism_layers_static": partial(hard_cubes.prism_layers, sigma=0.0),
    "graded_tetrahedra": hard_cubes.graded_tetrahedra,
}
# The cube first resonates at k = 4.44. Around its conducting core σ is 0, or 1 if it is lossy.
WAVES: dict[str, Callable[..., Problem]] = {
    f"k{k:g}{'_lossy' * sigma}": partial(
        hard_cubes.displacement_currents, wavenumber=k, background=sigma
    )
    for sigma, k in product((0, 1), (0.01, 0.1, 1.0, 2.0))
}


def alone(case: str, repeats: int, small: bool) -> Iterator[Row]:
    """Our solver on one case."""
    make = (HARD_CELLS | WAVES)[case]
    problem = make(n=SMALL_N) if small else make()
    run = interleaved({"emin": ours(problem)}, problem.b, repeats)["emin"]
    yield {"case": case, "edges": problem.A.shape[0]} | run


def headline(table: pd.DataFrame) -> str:
    """The iterations at their worst."""
    return f"Most iterations: {extreme(table, 'iterations')}. Not converged: {misses(table)}"


ANISOTROPY = Part(list(HARD_CELLS), alone, headline)
DISPLACEMENT = Part(list(WAVES), alone, headline)
