import numpy as np
import pytest
from dense import hierarchy
from numpy.testing import assert_allclose
from support import KINDS, small

from hcurl_emin import emin_solver
from hcurl_emin.problems.model import model_problem
from hcurl_emin.sparse.nodal import LEAST_STIFFNESS
from hcurl_emin.survey import HIGHER_IN_2D


def survey_of(problem):
    return emin_solver(problem.A, problem.D, max_levels=2).levels[0].survey


@pytest.mark.parametrize("boundary", ["natural", "dirichlet"])
@pytest.mark.parametrize("kind", KINDS)
def test_it_tells_the_kind_of_cell(kind, boundary):
    survey = survey_of(small(kind, boundary))
    assert survey.is_simplicial == (kind in ("tri", "tet"))
    assert survey.is_planar == (kind in ("tri", "quad"))


def test_flatness_against_the_dense_matrix():
    level = hierarchy("iron").levels[0]
    A = abs(level.A.toarray())
    scaled = A / np.sqrt(np.outer(np.diag(A), np.diag(A))) - np.eye(len(A))
    expected = [scaled[star].max() for star in level.D.toarray().T != 0]
    found = level.survey.flatness + HIGHER_IN_2D * level.survey.is_planar
    assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("aspect", [10, 100])
def test_the_stiffness_of_a_short_edge_is_a_third_of_the_squared_aspect_ratio(aspect):
    """A long edge has the energy 2/t + 2t, and the coupling 1/t - t/2 to each of its copies."""
    problem = model_problem(mesh="hex", n=7, stretch=1 / aspect, sigma=0.0)
    lengths = np.linalg.norm(problem.D @ problem.coordinates, axis=1)
    short, stiffness = lengths < lengths.max() / 2, survey_of(problem).stiffness_along_lines()
    assert_allclose(np.median(stiffness[short]), (aspect**2 - 0.5) / 3)
    assert stiffness[~short].max() < LEAST_STIFFNESS
