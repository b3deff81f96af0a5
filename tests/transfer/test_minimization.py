import numpy as np
import pytest
from support import KINDS, commuting_error, iterations, small

from hcurl_emin import emin_solver


@pytest.mark.parametrize("minimizer", ["jacobi", "cg"])
@pytest.mark.parametrize("kind", KINDS)
def test_energy_falls_and_is_recorded(kind, minimizer):
    problem = small(kind)
    damping = {"omega": 0.3} if minimizer == "jacobi" else {}
    ml = emin_solver(problem.A, problem.D, iterations=4, minimizer=minimizer, **damping)
    level = ml.levels[0]
    assert len(level.energies) == 5
    assert (np.diff(level.energies) < 0).all()
    assert level.energies[-1] == pytest.approx((level.P.T @ level.A @ level.P).trace() / 2)


def test_an_earlier_prolongator_as_the_start():
    problem = small("tri")
    once, twice = (emin_solver(problem.A, problem.D, iterations=k) for k in (1, 2))
    continued = emin_solver(problem.A, problem.D, initial_prolongators=once)
    assert abs(continued.levels[0].P - twice.levels[0].P).max() < 1e-12


def test_three_degrees_of_reuse():
    old, new = small("tet"), small("tet", sigma=50.0)
    ml = emin_solver(old.A, old.D)
    kept, anew, warm = (ml.update(new.A, r) for r in ("prolongators", "patterns", "warm_start"))
    assert (kept.levels[0].P != ml.levels[0].P).nnz == 0
    assert warm.levels[0].energies[-1] < anew.levels[0].energies[-1]
    for each in (kept, anew, warm):
        assert commuting_error(each) < 1e-12
        assert iterations(each, new.A) <= 10
    assert iterations(ml, old.A) <= 12
