"""The generated devices: their shapes, their sources and their three forms."""

import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.constants import mu_0
from scipy.sparse.linalg import spsolve

from hcurl_emin import run
from hcurl_emin.fem.assembly import cell_fields, load_vector
from hcurl_emin.problems.devices import device_problem
from hcurl_emin.problems.devices.meshing import cell_size, mesh_device
from hcurl_emin.problems.devices.shapes import DEVICES

pytest.importorskip("netgen")

SMALL = 3000


def motor_volume():
    """The rotor's polygon, the stator's ring, and six teeth from the ring to the bore."""
    x = np.linspace(-0.02, 0.02, 1001)
    tooth = np.trapezoid(np.sqrt(0.1**2 - x**2) - np.sqrt(0.0605**2 - x**2), x)
    return 0.08 * (18 * 0.06**2 * np.sin(np.pi / 18) + np.pi * (0.12**2 - 0.1**2) + 6 * tooth)


IRON_VOLUMES = {
    "yoke": 0.08 * (0.22 * 0.24 - 0.1 * 0.12 - 0.06 * 0.004),
    "shield": 0.2**3 - 0.196**3,
    "laminations": 8 * 0.14 * 0.2 * 0.002,
    "motor": motor_volume(),
    "blocks": 9 * 0.05**3,
}


@pytest.mark.parametrize("name", DEVICES)
def test_the_mesh_fills_the_box_and_the_current_closes(name):
    device = DEVICES[name]
    mesh, materials = mesh_device(device, cell_size(device, 8000))
    corners = mesh.points[mesh.cells["tet"]]
    volumes = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 6
    assert 8000 / 1.5 < len(mesh.edges) < 8000 * 1.5
    assert volumes.sum() == pytest.approx(np.ptp(mesh.points, axis=0).prod())
    rel = 0.02 if name == "motor" else 1e-9  # cells cut the corners of its round stator
    assert volumes[materials == "iron"].sum() == pytest.approx(IRON_VOLUMES[name], rel=rel)
    # The parts share their nodes, or there would be a boundary between them.
    outer = mesh.points[mesh.edges[mesh.boundary_edges()]]
    on_wall = np.isclose(outer, mesh.points.min(axis=0)) | np.isclose(
        outer, mesh.points.max(axis=0)
    )
    assert on_wall.any(axis=2).all()
    b = sum(load_vector(mesh, coil.current_density) for coil in device.coils)
    assert np.abs(mesh.gradient().T @ b).max() < 1e-12 * np.abs(b).max()


def test_the_gap_of_the_yoke_takes_all_ampere_turns():
    """Ampère's law for ideal iron: B in the gap is μ₀·N·I over its length."""
    problem = device_problem("yoke", edges=SMALL, permeability=1e6, background=1e-3)
    mesh, _ = mesh_device(DEVICES["yoke"], cell_size(DEVICES["yoke"], SMALL))
    _, B = cell_fields(mesh, spsolve(problem.A.tocsc(), problem.b))
    in_gap = (np.abs(mesh.centroids() - [0.16, 0, 0]) < [0.025, 0.035, 0.002]).all(axis=1)
    assert B[in_gap, 2].mean() == pytest.approx(-mu_0 * 1000 / 0.004, rel=0.01)


def test_the_forms_share_their_two_matrices():
    def matrix(**form):
        return device_problem("yoke", edges=SMALL, **form).A

    S, step, harmonic = matrix(), matrix(time_step=0.01), matrix(frequency=100 / (2 * np.pi))
    assert abs(harmonic - (S + 1j * (step - S))).max() < 1e-12 * abs(S).max()
    assert abs(step - S).max() > 1e-3 * abs(S).max()
    everywhere = matrix(time_step=0.01, background=2e6)
    assert abs(matrix(background=2e8) - everywhere).max() < 1e-12 * abs(S).max()


def test_each_device_has_its_config():
    folder = Path(__file__).parents[2] / "configs/problem"
    assert all(f"device: {name}\n" in (folder / f"{name}.yaml").read_text() for name in DEVICES)
    row = run({"problem.edges": SMALL, "problem.frequency": 50}, problem="yoke", results_dir=None)
    assert row["status"] == "converged"
    assert row["losses.iron"] > 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"device": "toaster"}, "Choose from: yoke"),
        ({"permeability": 0}, "permeability must be"),
        ({"background": -1}, "background must be"),
        ({"time_step": 1, "frequency": 1}, "not both"),
        ({"edges": 10**13}, "memory"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        device_problem(**settings)


def test_a_missing_netgen_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "netgen", None)
    with pytest.raises(ValueError, match=r"hcurl-emin\[netgen\]"):
        device_problem(edges=1)
