import numpy as np
import pytest
from dense import MAIN_CASES, assert_smooths, gauss_seidel, nodes_with_energy
from numpy.testing import assert_allclose

from hcurl_emin.components import SplitHiptmair, SymmetricHiptmair
from hcurl_emin.relaxation.hiptmair import chebyshev_weights


def edges_and_gradients(level):
    A, D = level.A.toarray(), nodes_with_energy(level)
    return gauss_seidel(A), D @ gauss_seidel(D.T @ A @ D) @ D.T


@pytest.mark.parametrize("sweeps", [1, 2])
@pytest.mark.parametrize("case", MAIN_CASES)
def test_the_symmetric_smoother(case, sweeps):
    def steps(level, reverse):
        edges, gradients = edges_and_gradients(level)
        return [edges, gradients, edges] * sweeps

    assert_smooths(SymmetricHiptmair(sweeps), case, steps)


@pytest.mark.parametrize("sweeps", [1, 3])
@pytest.mark.parametrize("case", MAIN_CASES)
def test_the_split_smoother(case, sweeps):
    def steps(level, reverse):
        edges, gradients = edges_and_gradients(level)
        largest = 4.0 if level.coarsens_by_edges else 2.2
        weights = np.minimum(chebyshev_weights(sweeps), largest if "complex" in case else np.inf)
        A = level.A.toarray()
        parts = np.abs([A.diagonal().real, A.diagonal().imag])
        weighted = parts.min(axis=0) <= 0.1 * parts.max(axis=0)
        more = np.linalg.solve(np.triu(A), np.diag(weighted * A.diagonal())) @ np.linalg.inv(
            np.tril(A)
        )
        return [gradients, *(edges + (w - 1) * more for w in weights)][:: -1 if reverse else 1]

    assert_smooths(SplitHiptmair(sweeps), case, steps)


@pytest.mark.parametrize("degree", [1, 2, 5, 8])
def test_the_weights_make_the_polynomial_of_the_fourth_kind(degree):
    angles = np.linspace(0.01, np.pi / 2, 50)
    found = np.prod(1 - np.outer(chebyshev_weights(degree), np.sin(angles) ** 2), axis=0)
    odd = 2 * degree + 1
    assert_allclose(found, np.sin(odd * angles) / np.sin(angles) / odd, atol=1e-12)


def test_further_sweeps_are_plain():
    assert chebyshev_weights(11) == [*chebyshev_weights(8), 1, 1, 1]
