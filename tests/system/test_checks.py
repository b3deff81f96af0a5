import numpy as np
import pytest
import scipy.sparse as sp
from support import noise, small

from hcurl_emin import emin_solver


def changed(M, row, column, value):
    M = M.tolil()
    M[row, column] = value
    return M


def reversed_rows(D, rows):
    return sp.diags_array(np.where(np.isin(range(D.shape[0]), rows), -1.0, 1.0)) @ D


REFUSALS = {
    "NaN or infinity": lambda A, D: (changed(A, 3, 3, np.nan), D),
    "D holds NaN": lambda A, D: (A, changed(D, 3, 3, np.inf)),
    "D looks transposed": lambda A, D: (A, D.T),
    "a row for each": lambda A, D: (A, D[:-1]),
    "only one triangle is stored": lambda A, D: (sp.triu(A), D),
    "not symmetric": lambda A, D: (changed(A, 50, 51, 7.0), D),
    "signs are missing": lambda A, D: (A, abs(D)),
    "Higher-order": lambda A, D: (A, changed(D, 0, 40, 1.0)),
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
