import numpy as np
import pytest
from dense import MAIN_CASES, hierarchy, matrix_of, preconditioned_eigenvalues, vectors
from numpy.testing import assert_allclose
from support import small

from hcurl_emin.components import CheapWCycle, FCycle, SymmetricHiptmair, VCycle, WCycle
from hcurl_emin.solvers.paper import paper_solver

# The cycles that each makes on the next level, one after the other.
BELOW = {"V": "V", "W": "WW", "F": "FV"}


def textbook_cycle(name, levels, relax, solve, b, factors):
    if len(levels) == 1:
        return solve(b)
    (level, coarse, *rest), x = levels, np.zeros_like(b)
    relax[0](x, b, False)
    r = level.P.T @ (b - level.A @ x)
    correction = np.zeros_like(r)
    for each in BELOW[name] if rest else "V":
        left = r - coarse.A @ correction
        correction += textbook_cycle(each, levels[1:], relax[1:], solve, left, factors[1:])
    x += factors[0] * level.P @ correction
    relax[0](x, b, True)
    return x


@pytest.mark.parametrize("name", BELOW)
@pytest.mark.parametrize("case", MAIN_CASES)
def test_it_equals_the_textbooks(case, name):
    settings = {"coarsening": "ruge_stuben", "smoother": "split", "coarse_solver": "smoothing"}
    ml = hierarchy(case, 24, cycle=name, overcorrection=1.3, max_coarse=1, max_levels=4, **settings)
    levels = ml.levels
    assert len(levels) == 4
    relax = [ml.components["smoother"].setup(level) for level in levels[:-1]]
    solve, b = ml.components["coarse_solver"].setup(levels[-1]), ml.A @ vectors(1, levels[0])[0]
    expected = textbook_cycle(
        name, levels, relax, solve, b, [1.3, *[1.3 if name == "V" else 1] * 2]
    )
    assert_allclose(ml.precondition(b), expected, atol=1e-9 * abs(expected).max())


@pytest.mark.parametrize(
    ("cycle", "visits"),
    [
        (VCycle(), [1, 1, 1, 1]),
        (WCycle(), [1, 2, 4, 4]),
        (FCycle(), [1, 2, 3, 3]),
        (CheapWCycle(), [1, 1, 2, 2]),
    ],
    ids=repr,
)
def test_the_visits_to_each_level(cycle, visits):
    problem, seen = small("tri"), []
    levels = paper_solver(
        problem.A, problem.D, coarsening="ruge_stuben", max_coarse=1, max_levels=4
    ).levels

    def counted(level):
        relax = SymmetricHiptmair().setup(level)
        return lambda x, b, reverse: (relax(x, b, reverse), seen.extend([level.depth] * reverse))

    def solve(b):
        seen.append(3)
        return np.zeros_like(b)

    cycle.setup(levels, [counted(level) for level in levels[:-1]], solve)(vectors(1, levels[0])[0])
    assert list(np.bincount(seen)) == visits


def test_second_visits_are_made_where_they_are_cheap():
    assert CheapWCycle().visits([10**8, 10**7, 10**6, 10**5]) == [1, 1, 2, 2]
    assert CheapWCycle().visits([10**8, 10**6, 10**4]) == [1, 2, 2]
    assert CheapWCycle().visits([10**8, 5 * 10**7, 2 * 10**7]) == [1, 1, 1]


@pytest.mark.parametrize("smoother", ["split", "symmetric", "chebyshev", "patches"])
@pytest.mark.parametrize("cycle", ["V", "W", "cheap_W", "F"])
@pytest.mark.parametrize("case", ["dirichlet", "no conductor", "complex in air"])
def test_it_is_symmetric_and_positive(case, cycle, smoother):
    settings = {"coarsening": "ruge_stuben", "max_coarse": 1, "max_levels": 3}
    ml = hierarchy(case, 8, cycle=cycle, smoother=smoother, overcorrection=1.9, **settings)
    assert len(ml.levels) == 3
    A = ml.A.toarray()
    AMA = A @ matrix_of(lambda v: ml.precondition(A @ v), len(A), A.dtype)
    assert_allclose(AMA, AMA.T, atol=1e-9 * abs(AMA).max())
    assert preconditioned_eigenvalues(ml).real.min() > 0.1
