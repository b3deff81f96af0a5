from dataclasses import dataclass

import numpy as np
import pytest
from dense import CASES, preconditioned_eigenvalues, tiny, twin
from numpy.testing import assert_allclose
from scipy.sparse import diags_array

from hcurl_emin import ConvergenceWarning, emin_solver
from hcurl_emin.analysis import spectrum
from hcurl_emin.multigrid.solver import Solver
from hcurl_emin.solvers.auxiliary import Auxiliary
from hcurl_emin.solvers.direct import Direct
from hcurl_emin.solvers.paper import paper_solver
from hcurl_emin.solvers.relaxation import relaxation_solver

SOLVERS = {
    "emin": lambda p: emin_solver(p.A, p.D, max_coarse=20),
    "paper": lambda p: paper_solver(p.A, p.D, max_levels=2, max_coarse=20),
    "relaxation": lambda p: relaxation_solver(p.A, p.D),
    "one level": lambda p: emin_solver(p.A, p.D, max_levels=1),
    "auxiliary": lambda p: Auxiliary(p.A, p.D, coordinates=p.coordinates),
}


@dataclass(frozen=True)
class Jacobi:
    weight: float
    both_ways: bool = True

    def setup(self, level):
        def relax(x, b, reverse):
            if self.both_ways or not reverse:
                x += self.weight * (b - level.A @ x) / level.A.diagonal()

        return relax


class Identity(Solver):
    def precondition(self, r):
        return r.copy()


def assert_ends_agree(ml):
    found, exact = spectrum(ml), preconditioned_eigenvalues(ml)
    assert_allclose(abs(found[[0, -1]]), abs(exact[[0, -1]]), rtol=0.02)
    return found, exact


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("case", CASES)
def test_the_ends_are_the_dense_ones(case, solver):
    found, _ = assert_ends_agree(SOLVERS[solver](tiny(case)))
    assert np.iscomplexobj(found) == ("complex" in case)
    assert (np.diff(abs(found)) >= 0).all()


@pytest.mark.parametrize("case", ["iron", "complex in air"])
def test_three_dimensions(case):
    assert_ends_agree(SOLVERS["emin"](tiny(case, "hex", 6)))


@pytest.mark.parametrize("case", ["no conductor", "conductor in air", "complex in air"])
def test_many_steps_do_not_find_the_null_space(case):
    ml = SOLVERS["emin"](tiny(case, n=14))
    exact = preconditioned_eigenvalues(ml)
    with pytest.warns(ConvergenceWarning):
        found = spectrum(ml, rtol=1e-300, maxiter=90)
    assert len(found) > 60
    assert_allclose(abs(found[[0, -1]]), abs(exact[[0, -1]]), rtol=1e-3)


@pytest.mark.parametrize("case", ["natural", "no conductor", "complex"])
def test_a_direct_solver_has_only_ones(case):
    assert_allclose(spectrum(Direct(tiny(case).A, tiny(case).D)), 1, atol=1e-4)


def test_a_smoother_that_diverges_shows_as_a_negative_value():
    problem = tiny("natural")
    found, _ = assert_ends_agree(
        emin_solver(problem.A, problem.D, smoother=Jacobi(1.0), max_coarse=20)
    )
    assert found[0] < -1


def test_a_smoother_that_misses_the_gradients():
    problem = tiny("dirichlet")
    found, _ = assert_ends_agree(
        emin_solver(problem.A, problem.D, smoother=Jacobi(0.4), max_coarse=20)
    )
    assert 0 < found[0] < 0.01


def test_a_cycle_that_is_not_symmetric():
    problem = tiny("complex")
    smoother = Jacobi(0.5, both_ways=False)
    assert_ends_agree(emin_solver(twin(problem.A), problem.D, smoother=smoother, max_coarse=20))


def test_a_few_distinct_eigenvalues_are_all_found():
    ml = Identity(diags_array(np.tile([1.0, 2.0, 7.0], 20), format="csr"))
    assert_allclose(spectrum(ml), [1, 2, 7])


def test_too_few_steps_warn():
    with pytest.warns(ConvergenceWarning, match="Raise maxiter"):
        assert len(spectrum(SOLVERS["relaxation"](tiny("dirichlet")), maxiter=3)) == 3


def test_bad_arguments_are_explained():
    ml = SOLVERS["emin"](tiny("natural"))
    with pytest.raises(TypeError, match="takes a solver"):
        spectrum(ml.A)
    with pytest.raises(ValueError, match="maxiter"):
        spectrum(ml, maxiter=0)
    with pytest.raises(ValueError, match="not semidefinite"):
        spectrum(Identity(-ml.A))
