import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from support import KINDS, compatible, iterations, noise, shuffled, small

from hcurl_emin import emin_solver
from hcurl_emin.problems.model import model_problem

# Each bound on iterations here is the count that was measured, plus one.


def rescaled(A, D, rng):
    c = 10 ** rng.uniform(-1, 1, A.shape[0])
    Q = sp.diags_array(1 / c)
    return Q @ A @ Q, sp.diags_array(c) @ D, Q


def wide_indices(A, D, rng):
    A = sp.csr_array((A.data, A.indices.astype(np.int64), A.indptr.astype(np.int64)))
    return A, D.astype(np.int8)


def duplicated(A, D, rng):
    def halves(M):
        return sp.csr_array(
            (np.repeat(M.data / 2, 2), np.repeat(M.indices, 2), 2 * M.indptr), shape=M.shape
        )

    return halves(A), halves(D)


def unsorted(A, D, rng):
    order = np.lexsort((rng.random(A.nnz), A.tocoo().row))
    return sp.csr_array((A.data[order], A.indices[order], A.indptr)), D


def with_noise(A, D, rng):
    def dusted(M, size):
        dust = sp.random_array(M.shape, density=2 / M.shape[1], rng=rng)
        return M + size * abs(M).max() * (dust + dust.T if M is A else dust)

    return dusted(A, 1e-17), dusted(D, 1e-17)


def with_stored_zeros(A, D, rng):
    def padded(M):
        M, rows = M.tocoo(), np.arange(M.shape[0])
        columns = rng.integers(M.shape[1], size=len(rows))
        return sp.coo_array(
            (np.r_[M.data, 0 * rows], (np.r_[M.row, rows], np.r_[M.col, columns])), shape=M.shape
        )

    return padded(A), padded(D)


FORMS = {
    "shuffled": lambda A, D, rng: shuffled(A, D, rng.integers(100)),
    "rescaled": rescaled,
    "huge": lambda A, D, rng: (1e14 * A, D, 1e7 * sp.eye_array(A.shape[0])),
    "tiny": lambda A, D, rng: (1e-14 * A, D, 1e-7 * sp.eye_array(A.shape[0])),
    "int64 and integer D": wide_indices,
    "duplicates": duplicated,
    "unsorted": unsorted,
    "noise": with_noise,
    "stored zeros": with_stored_zeros,
    "unused nodes": lambda A, D, rng: (A, sp.hstack([sp.csr_array((D.shape[0], 7)), D] * 1)),
    "lil and dok": lambda A, D, rng: (sp.lil_matrix(A), D.todok()),
    "bsr and csc": lambda A, D, rng: (A.tobsr(), sp.csc_matrix(D)),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("kind", "boundary"), [("tri", "dirichlet"), ("tet", "natural"), ("hex", "dirichlet")]
)
def test_another_form(kind, boundary, form):
    problem = small(kind, boundary)
    b, ml = compatible(problem.A), emin_solver(problem.A, problem.D)
    A, D, Q, *_ = *FORMS[form](problem.A, problem.D, np.random.default_rng(0)), sp.eye_array(len(b))
    before = [
        getattr(M, part).copy() for M in (A, D) if M.format == "csr" for part in ("data", "indices")
    ]
    other = emin_solver(A, D)
    # Only another numbering changes the method; another scale changes the residual's norm.
    slack = {"shuffled": 2, "rescaled": 1}.get(form, 0)
    assert abs(iterations(other, A, Q @ b) - iterations(ml, problem.A, b)) <= slack
    assert_allclose(Q.T @ other.solve(Q @ b, rtol=1e-13), ml.solve(b, rtol=1e-13), atol=1e-6)
    after = [getattr(M, part) for M in (A, D) if M.format == "csr" for part in ("data", "indices")]
    for old, new in zip(before, after, strict=True):
        assert_array_equal(old, new)


@pytest.mark.parametrize(("kind", "most"), [("tri", 8), ("quad", 7), ("tet", 12), ("hex", 7)])
def test_single_precision(kind, most):
    problem = small(kind)
    A = problem.A.astype(np.float32)
    assert iterations(emin_solver(A, problem.D.astype(np.float32)), A.astype(float)) <= most


@pytest.mark.parametrize("kind", KINDS)
def test_both_forms_of_dirichlet_conditions(kind):
    problem = small(kind, "dirichlet")
    free = np.diff(problem.A.indptr) > 1
    A, D = problem.A[free][:, free], problem.D[free][:, abs(problem.D[~free]).sum(axis=0) == 0]
    b = compatible(problem.A) * free
    whole, eliminated = emin_solver(problem.A, problem.D), emin_solver(A, D)
    assert abs(iterations(whole, problem.A, b) - iterations(eliminated, A, b[free])) <= 1
    assert_allclose(
        whole.solve(b, rtol=1e-13)[free], eliminated.solve(b[free], rtol=1e-13), atol=1e-6
    )


@pytest.mark.parametrize("boundary", ["natural", "dirichlet"])
@pytest.mark.parametrize("n", [2, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_a_single_cell_and_all_nodes_on_the_boundary(kind, n, boundary):
    problem = model_problem(mesh=kind, n=n, boundary=boundary)
    assert iterations(emin_solver(problem.A, problem.D), problem.A) == 1
    ml = emin_solver(problem.A, problem.D, max_coarse=1, coordinates=problem.coordinates)
    most = {"natural": 7, "dirichlet": 6 if kind == "tet" else 5}[boundary]
    assert iterations(ml, problem.A) <= (most if len(ml.levels) > 1 else 1)


def test_separate_bodies():
    parts = small("tet"), small("hex", "dirichlet"), model_problem(mesh="tet", n=2)
    A, D = sp.block_diag([p.A for p in parts]), sp.block_diag([p.D for p in parts])
    assert iterations(emin_solver(A, D, max_coarse=1), A) <= 9


def test_right_hand_sides():
    problem = small()
    ml, size = emin_solver(problem.A, problem.D), problem.A.shape[0]
    assert not ml.solve(np.zeros(size)).any()
    for B in (
        noise((size, 3)),
        noise((size, 1)) * 1e-200,
        noise(size) + 1j * noise(size, 1),
        np.ones(size, int),
    ):
        X = ml.solve(B)
        assert X.shape == B.shape
        assert abs(B - problem.A @ X).max() < 1e-6 * abs(B).max()
    for b, cause in ((np.ones(5), "shape"), (np.full(size, np.nan), "NaN")):
        with pytest.raises(ValueError, match=cause):
            ml.solve(b)
