"""Each hard cube has the difficulty that it names."""

import numpy as np
import pytest
from scipy.linalg import eigvalsh

from hcurl_emin.problems import hard_cubes


def lengths(problem):
    return np.linalg.norm(problem.D @ problem.coordinates, axis=1)


def test_fibres_conduct_along_the_diagonal():
    """A uniform field, but zero on the walls, has about the losses of its direction's σ."""
    fibres, isotropic = (hard_cubes.fibres(n=11, ratio=ratio) for ratio in (1e4, 1))
    S, free = fibres.extras["S"](), np.diff(fibres.A.indptr) > 1

    def conductivity(direction):
        x = free * (fibres.D @ fibres.coordinates @ direction)
        return (x @ (fibres.A - S) @ x) / (x @ (isotropic.A - S) @ x)

    assert 8e3 < conductivity([1, 1, 1]) <= 1e4
    assert 1 <= conductivity([1, -1, 0]) < 1e3


def test_stacked_iron_is_least_permeable_along_x():
    """A uniform B in the core has the energy B²/μr, so the two axes differ by that alone."""

    def energy(axis, **permeabilities):
        problem = hard_cubes.stacked_iron(n=9, **permeabilities)
        middles = abs(problem.D) @ problem.coordinates / 2
        potential = np.cross(np.eye(3)[axis], middles) / 2
        x = (potential * (problem.D @ problem.coordinates)).sum(axis=1)
        return x @ problem.A @ x

    for axis, permeability in enumerate([20, 2000, 2000]):
        saved = energy(axis, in_plane=1, across=1) - energy(axis)
        all_of_it = energy(axis, in_plane=1, across=1) - energy(axis, in_plane=1e12, across=1e12)
        assert saved / all_of_it == pytest.approx(1 - 1 / permeability, rel=1e-6)


def test_the_thinnest_prisms_are_a_hundredth_of_their_width():
    problem = hard_cubes.prism_layers(n=6)
    assert lengths(problem).min() == pytest.approx(1 / 5 / 100, rel=0.3)
    assert np.ptp(problem.coordinates, axis=0) == pytest.approx(1)


def test_tetrahedra_are_graded():
    pytest.importorskip("netgen")
    sizes = lengths(hard_cubes.graded_tetrahedra(n=4, ratio=100))
    assert sizes.max() / sizes.min() > 50


def test_the_empty_cube_first_resonates_where_it_should():
    def matrix(k):
        return hard_cubes.displacement_currents(n=6, sigma=0, wavenumber=k).A

    free = np.diff(matrix(1).indptr) > 1
    S, waves = (matrix(k)[free][:, free].toarray().real for k in (0, 1))
    squares = eigvalsh(S, S - waves)
    assert squares[squares > 1e-6][0] ** 0.5 == pytest.approx(2**0.5 * np.pi, rel=0.03)
