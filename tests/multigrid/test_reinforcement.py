"""Iron, thin sheets, anisotropy and displacement currents, from A and D alone."""

import pickle
from functools import cache, partial

import numpy as np
import pytest
from dense import tiny, twin
from numpy.testing import assert_allclose, assert_array_equal
from support import commuting_error, compatible, iterations, noise

from hcurl_emin import emin_solver
from hcurl_emin.multigrid import potentials
from hcurl_emin.problems import hard_cubes
from hcurl_emin.problems.devices import device_problem
from hcurl_emin.problems.devices.coil import RectangularCoil
from hcurl_emin.problems.devices.meshing import mesh_device
from hcurl_emin.problems.devices.shapes import Device
from hcurl_emin.problems.earth import earth_problem
from hcurl_emin.problems.from_mesh import MU_0, problem_from_mesh

FORMS = [{}, {"background": 100.0}, {"time_step": 1 / 300}, {"frequency": 50.0}]
EDGES = {"yoke": 8000, "shield": 12_000, "laminations": 12_000, "motor": 11_000, "blocks": 6000}
MOST = {"yoke": 17, "shield": 20, "laminations": 28, "motor": 28, "blocks": 14}


def count(problem, rtol=1e-8, **settings):
    return iterations(
        emin_solver(problem.A, problem.D, threads=1, **settings), problem.A, problem.b, rtol
    )


@pytest.mark.parametrize("device", EDGES)
def test_the_devices_in_each_form(device):
    size = {"edges": EDGES[device], "permeability": 1e5}
    counts = [count(device_problem(device, **size, **form)) for form in FORMS]
    assert max(counts) <= MOST[device]


@pytest.mark.parametrize(
    ("device", "form", "decision"),
    [("motor", FORMS[0], "thin_layer_edges"), ("shield", FORMS[2], "potential_cycle")],
)
def test_each_cure_is_needed(device, form, decision):
    problem = device_problem(device, edges=EDGES[device], **form)
    ml = emin_solver(problem.A, problem.D)
    assert ml.decisions[decision] and ml.is_reinforced
    assert commuting_error(ml) < 1e-12
    assert count(problem, reinforce=False) > 1.6 * iterations(ml, problem.A, problem.b)


def test_a_reinforced_cycle_is_symmetric_and_survives_pickling_and_updates():
    problem, later = (device_problem("motor", edges=5000, time_step=t) for t in (1e-3, 3e-4))
    ml, A = emin_solver(problem.A, problem.D), problem.A
    u, v, M = compatible(A), compatible(A, 1), ml.aspreconditioner()
    assert u @ (M @ v) == pytest.approx(v @ (M @ u), rel=1e-6)
    assert_array_equal(pickle.loads(pickle.dumps(ml)).solve(problem.b), ml.solve(problem.b))
    updated = ml.update(later.A)
    assert updated.decisions == ml.decisions
    assert iterations(updated, later.A, later.b) <= count(later) + 3


def test_a_complex_hierarchy_has_complex_galerkin_matrices():
    problem = tiny("complex in air", n=22)
    fine, coarse = emin_solver(problem.A, problem.D).levels[:2]
    assert abs(fine.P.T @ problem.A @ fine.P - coarse.A).max() < 1e-12 * abs(problem.A).max()
    real = emin_solver(problem.A, problem.D, arithmetic="real").levels[0]
    assert_allclose(real.A.toarray(), twin(problem.A.toarray()))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("conjugated", [False, True])
@pytest.mark.parametrize(("k", "background"), [(1e-3, 0.0), (0.1, 0.0), (2.0, 0.0), (2.0, 4.0)])
def test_displacement_currents(k, background, conjugated, sign):
    problem = hard_cubes.displacement_currents(n=10, wavenumber=k, background=background)
    A = sign * (problem.A.conj() if conjugated else problem.A)
    assert iterations(emin_solver(A, problem.D), A, problem.b) <= 25


@pytest.mark.parametrize("wave_term", [1e-3, 1e2, 1e4])
def test_displacement_currents_around_conducting_iron(wave_term):
    """The last is k² = 0.013 per square metre, in a box of about half a metre."""
    size = {"device": "yoke", "edges": EDGES["yoke"], "permeability": 100.0}
    problem, S = device_problem(**size, frequency=50), device_problem(**size).A
    M = device_problem(**size, background=1e6).A - S
    A = problem.A - wave_term / 1e6 * M
    assert iterations(emin_solver(A, problem.D), A, problem.b) <= 20


def test_beyond_resonance_the_wave_term_is_named():
    problem = hard_cubes.displacement_currents(n=12, wavenumber=18.0)
    message = emin_solver(problem.A, problem.D).run(problem.b, maxiter=40).message
    assert "wave term" in message and "incompatible" not in message


@pytest.mark.parametrize(
    ("name", "n", "most"), [("fibres", 12, 25), ("stacked_iron", 14, 25), ("prism_layers", 10, 15)]
)
def test_anisotropy_without_coordinates(name, n, most):
    assert count(getattr(hard_cubes, name)(n=n)) <= most


def test_the_layered_earth():
    assert count(earth_problem(edges=12_000), rtol=1e-6) <= 12


def test_a_current_into_a_floating_conductor_is_shown_to_be_incompatible():
    """No node's gradient shows it, since the null vector spans the whole conductor."""
    problem = tiny("conductor in air", n=22)
    ml, A, D = emin_solver(problem.A, problem.D), problem.A, problem.D
    energies = (D.T @ A @ D).diagonal()
    inside = (abs(problem.coordinates - 0.5) < 0.4).all(axis=1) & (energies > 1e-6)
    middle = np.argmin(np.linalg.norm(problem.coordinates - 0.5, axis=1))
    free = np.flatnonzero((abs(problem.coordinates - 0.5) < 0.499).all(axis=1))
    source = np.linalg.lstsq(D[:, free].T.toarray(), 1.0 * (free == middle))[0]
    assert abs(A @ (D @ inside)).max() < 1e-9 and (D @ inside) @ source == pytest.approx(1)
    assert "floating conductor" in ml.run(source).message
    assert "incompatible" not in ml.run(A @ noise(len(source)), maxiter=3).message


def test_prism_layers_without_conductivity():
    assert count(hard_cubes.prism_layers(n=10, sigma=0.0)) <= 15


@cache
def foil_mesh():
    """A coil under a sheet of 0.3 mm, whose cells are fifty times as wide."""
    coil = RectangularCoil((0.03, 0.03), 0.02, (-0.02, 0.02))
    corners = (-0.12, -0.12, 0.04), (0.12, 0.12, 0.0403)
    device = Device("a foil", lambda occ: {"iron": [occ.Box(*corners)]}, (coil,), {})
    mesh, materials = mesh_device(device, 0.015)
    return mesh, materials == "iron", coil.current_density(mesh.centroids())


def foil(permeability=1.0, background=0.0, conductivity=2e6, **form):
    mesh, iron, current = foil_mesh()
    return problem_from_mesh(
        mesh,
        sigma=np.where(iron, conductivity, background),
        reluctivity=np.where(iron, 1 / permeability, 1.0) / MU_0,
        dirichlet_edges=mesh.boundary_edges(),
        current=current,
        **form,
    )


@pytest.mark.parametrize("conductivity", [1e-3, 1e-2, 1.0, 1e3, 1e9, 1e12])
def test_a_foil_of_any_conductivity_from_rounding_up(conductivity):
    problem = foil(conductivity=conductivity, time_step=1.0)
    assert iterations(emin_solver(problem.A, problem.D), problem.A) <= 20


@pytest.mark.filterwarnings("error")
def test_a_foil_with_displacement_currents():
    problem, M = foil(frequency=50), foil(1.0, 1e6, 1e6, time_step=1.0).A - foil(1.0, 0, 0).A
    A = problem.A - 1e-4 * M
    assert iterations(emin_solver(A, problem.D), A, problem.b) <= 22


@pytest.mark.parametrize("background", [0.0, 100.0])
@pytest.mark.parametrize("permeability", [1.0, 1e3])
def test_a_foil_with_eddy_currents(permeability, background, monkeypatch):
    make = partial(foil, permeability, background)
    step, harmonic = make(time_step=1 / 300), make(frequency=300 / (2 * np.pi))
    assert count(step) <= 15 and count(harmonic) <= 22
    ml, B = emin_solver(step.A, step.D), step.A @ noise((len(step.b), 8))
    u, v, M = *B.T[:2], ml.aspreconditioner()
    assert u @ (M @ v) == pytest.approx(v @ (M @ u), rel=1e-6)
    assert np.linalg.norm(B - 2 * step.A @ ml.update(2 * step.A).solve(B)) < 1e-8 * np.linalg.norm(
        B
    )
    monkeypatch.setattr(potentials, "MOST_FILL", 0.0)
    assert count(step) > 1.25 * iterations(ml, step.A, step.b)


def test_a_nearly_real_matrix_takes_the_iterations_of_its_twin():
    size = {"device": "laminations", "edges": EDGES["laminations"], "permeability": 1.0}
    step, harmonic = device_problem(**size, time_step=0.1), device_problem(**size, frequency=1.6)
    assert count(harmonic) <= count(step) + 2


@pytest.mark.parametrize("permeability", [1.0, 1e3])
def test_a_gap_between_good_conductors_is_a_layer(permeability):
    size = {"device": "motor", "edges": EDGES["motor"], "permeability": permeability}
    assert count(device_problem(**size, frequency=3e4)) <= 30
