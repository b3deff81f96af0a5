import numpy as np
import pytest
from dense import MAIN_CASES, assert_smooths, nodes_with_energy, tiny
from numpy.testing import assert_allclose
from scipy.sparse import diags_array
from support import noise, shuffled

from hcurl_emin.components import Chebyshev
from hcurl_emin.solvers.relaxation import relaxation_solver


def polynomial(A, degree):
    """By its roots, where the smoother has a recurrence."""
    size = np.sqrt(abs(np.diag(A)))
    l1_jacobi = np.diag(1 / (np.diag(A) * (abs(A) / size / size[:, None]).sum(axis=1)))
    B = np.zeros_like(A)
    for root in np.sin(np.pi * np.arange(1, degree + 1) / (2 * degree + 1)) ** 2:
        B += l1_jacobi @ (np.eye(len(A)) - A @ B) / root
    return B


@pytest.mark.parametrize("degree", [1, 4])
@pytest.mark.parametrize("case", MAIN_CASES)
def test_it_equals_its_twin(case, degree):
    def steps(level, reverse):
        A, D = level.A.toarray(), nodes_with_energy(level)
        both = [D @ polynomial(D.T @ A @ D, degree) @ D.T, polynomial(A, degree)]
        return both[:: -1 if reverse else 1]

    assert_smooths(Chebyshev(degree), case, steps)


def test_neither_the_order_nor_the_units_of_the_edges_matter():
    problem = tiny("dirichlet")
    A, D, Q = shuffled(problem.A, problem.D)
    r, units = noise(A.shape[0]), np.exp(noise(A.shape[0], 1))
    A, D, Q = (
        diags_array(units) @ A @ diags_array(units),
        diags_array(1 / units) @ D,
        diags_array(units) @ Q,
    )
    plain, other = (
        relaxation_solver(*each, smoother="chebyshev") for each in ((problem.A, problem.D), (A, D))
    )
    assert_allclose(Q.T @ other.precondition(Q @ r), plain.precondition(r), atol=1e-8)
