import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hcurl_emin import emin_solver
from hcurl_emin.problems.team7 import measured_bz, team7


def test_bz_is_within_three_percent_of_the_measured_peak():
    pytest.importorskip("netgen")
    problem, (points, measured) = team7(frequency=50), measured_bz()
    fields = problem.fields(emin_solver(problem.A, problem.D).solve(problem.b))
    errors = abs(fields.B(points)[:, 2] - measured)
    assert np.sqrt(np.mean(errors**2)) < 0.03 * abs(measured).max()
    assert_allclose(fields.J([0.194, 0.0125, 0.1]), [2742 / 0.0025, 0, 0], atol=3e4)
    assert fields.losses["all"] == pytest.approx(fields.losses["plate"])


def test_the_measurements_are_those_of_their_source(shared_data):
    table = np.loadtxt(
        shared_data / "team7_50hz.csv", delimiter=",", skiprows=1, usecols=range(1, 6)
    )
    points, bz = measured_bz()
    assert_allclose(np.column_stack([points, 1e4 * bz.real, -1e4 * bz.imag]), table)


def test_a_missing_netgen_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "netgen.occ", None)
    with pytest.raises(ValueError, match=r"hcurl-emin\[netgen\]"):
        team7(cell_size=0.05)


def test_another_mesh_is_refused(shared_data):
    with pytest.raises(ValueError, match="blocks 1 to 6"):
        team7(path=shared_data / "meshes/coil.msh")
