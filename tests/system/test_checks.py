import numpy as np
import pytest
import scipy.sparse as sp
from support import iterations, noise, small

from hcurl_emin import emin_solver
from hcurl_emin.problems.model import model_problem
from hcurl_emin.system.system import prepare_system


def changed(M, row, column, value):
    M = M.tolil()
    M[row, column] = value
    return M


def reversed_rows(D, rows):
    return sp.diags_array(np.where(np.isin(range(D.shape[0]), rows), -1.0, 1.0)) @ D


def with_row(D, row, values):
    D = D.copy()
    entries = D.data[D.indptr[row] : D.indptr[row + 1]]
    entries[entries.argsort()] = values
    return D


REFUSALS = {
    "NaN or infinity": lambda A, D: (changed(A, 3, 3, np.nan), D),
    "D holds NaN": lambda A, D: (A, changed(D, 3, 3, np.inf)),
    "D looks transposed": lambda A, D: (A, D.T),
    "a row for each": lambda A, D: (A, D[:-1]),
    "only one triangle is stored": lambda A, D: (sp.triu(A), D),
    "not symmetric": lambda A, D: (changed(A, 50, 51, 7.0), D),
    "signs are missing": lambda A, D: (A, abs(D)),
    "row 300 holds.*wrong column": lambda A, D: (A, changed(D, 300, 0, 1.0)),
    "row 700 holds.*signs are missing": lambda A, D: (A, with_row(D, 700, [1, 1])),
    "row 700 holds.*in place of 3": lambda A, D: (A, with_row(D, 700, [-1, 3])),
    "but not its columns": lambda A, D: (A, D @ sp.diags_array(2 + np.sin(range(D.shape[1])))),
    "not in the order of A's": lambda A, D: (A, D[noise(D.shape[0]).argsort()]),
    r"signs of D disagree.*\[700\]": lambda A, D: (A, reversed_rows(D, [700])),
    "signs of D disagree": lambda A, D: (A, reversed_rows(D, range(0, D.shape[0], 3))),
    "pass -A": lambda A, D: (-A, D),
}


@pytest.mark.parametrize("cause", REFUSALS)
@pytest.mark.parametrize("kind", ["tri", "hex"])
def test_refusals(kind, cause):
    problem = small(kind)
    with pytest.raises(ValueError, match=cause):
        emin_solver(*REFUSALS[cause](problem.A, problem.D))


def test_a_mass_matrix_does_not_pass_for_shuffled():
    problem = model_problem(mesh="hex", n=8)
    M = problem.A - problem.extras["S"]()
    M.data[abs(M.data) < 1e-12] = 0
    M.eliminate_zeros()
    assert iterations(emin_solver(M, problem.D), M) < 20


def test_one_layer_between_dirichlet_faces_does_not_pass_for_shuffled():
    """No two of its edges share a node, and on stretched cells their couplings are large."""
    stiffness, mass = (
        sp.diags_array(row, offsets=[-1, 0, 1], shape=(20, 20))
        for row in ([-1.0, 2.0, -1.0], [1.0, 4.0, 1.0])
    )
    A = 100 * sp.kron(stiffness, mass) + sp.kron(mass, stiffness)
    D = sp.hstack([-sp.eye_array(400), sp.eye_array(400)])
    assert iterations(emin_solver(A, D), A) == 1


@pytest.mark.parametrize(
    ("row", "cause"), [([1, 1], "anti-periodic seam"), ([-1, 0.5], "hanging node")]
)
def test_other_methods_name_what_they_cannot_take(row, cause):
    with pytest.raises(ValueError, match=f"row 700 .*{cause}.*Only emin_solver"):
        prepare_system(small().A, with_row(small().D, 700, row))


@pytest.mark.parametrize("shift", [1e-3, 1.0, 100.0])
def test_an_indefinite_matrix_is_reported(shift):
    problem = small()
    S = problem.extras["S"]()
    A = S - shift * (problem.A - S)
    try:
        message = emin_solver(A, problem.D).run(noise(A.shape[0])).message
    except ValueError as error:
        message = str(error)
    assert "indefinite" in message


@pytest.mark.parametrize(
    "settings",
    [{"omega": -1}, {"iterations": 1.5}, {"cycle": "X"}, {"prune": 0.5}, {"energy": "S"}],
)
def test_impossible_settings(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        emin_solver(small().A, small().D, **settings)
