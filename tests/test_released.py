"""What release 523ddfd offered still works. `stored/release_523ddfd` is its frozen record."""

import json
import pickle
import runpy
import tomllib
from functools import reduce
from importlib import import_module
from pathlib import Path

import meshio
import numpy as np
import pandas as pd
import pytest
import scipy.io
from commands import lines_of, shell, users_folder
from support import ROOT, compatible, small

import hcurl_emin
from hcurl_emin.fem.grid import grid
from hcurl_emin.lab import tables
from hcurl_emin.lab.config.composition import Composer
from hcurl_emin.lab.config.job import Job
from hcurl_emin.lab.dashboard import Dashboard
from hcurl_emin.lab.run.api import axes_of

RECORD = ROOT / "tests/stored/release_523ddfd"
OFFERED = json.loads((RECORD / "offered.json").read_text())
RECIPES, FREEZE = OFFERED["recipes"], runpy.run_path(RECORD / "freeze.py")
COMPOSER = Composer()
# Defaults that were changed on purpose, by the name of the argument: {name: (released, today)}.
RETUNED = {}
# These are still taken. They never had an effect, and now their column says so.
WITHOUT_EFFECT = {("solver=paper", "solver.truncation")}


def is_retuned(name, old, new):
    return [str(old), str(new)] == [str(value) for value in RETUNED.get(name.split(".")[-1], ())]


@pytest.fixture
def folder(tmp_path):
    with users_folder(tmp_path):
        yield tmp_path


@pytest.mark.parametrize("name", OFFERED["signatures"])
def test_a_released_call_means_the_same(name):
    module, attributes = name.split(":")
    today = FREEZE["signature"](reduce(getattr, attributes.split("."), import_module(module)))
    places = {argument: place for place, (argument, *_) in enumerate(today)}
    for place, (argument, kind, default) in enumerate(OFFERED["signatures"][name]):
        if kind.startswith("VAR"):
            assert kind in [each for _, each, _ in today]
            continue
        assert argument in places
        _, new_kind, new_default = today[places[argument]]
        assert new_kind in (kind, "POSITIONAL_OR_KEYWORD"), argument
        assert kind == "KEYWORD_ONLY" or places[argument] == place, argument
        assert default in (None, new_default) or is_retuned(argument, default, new_default), (
            argument
        )
    old = [argument for argument, *_ in OFFERED["signatures"][name]]
    assert all(a in old or default or kind.startswith("VAR") for a, kind, default in today)


def test_a_hierarchy_has_all_that_the_docs_listed():
    problem = small("tri")
    ml, b = hcurl_emin.emin_solver(problem.A, problem.D), compatible(problem.A)
    fine, coarse = ml.levels[:2]
    assert abs(fine.P @ coarse.D - fine.D @ fine.P_nodal).max() < 1e-10
    assert abs(fine.P.T @ fine.A @ fine.P - coarse.A).max() < 1e-9 * abs(coarse.A).max()
    assert fine.aggregates.shape == (fine.D.shape[1],)
    assert fine.energies[-1] < fine.energies[0]
    assert fine.local_sizes.shape == (len(b), 2) and fine.repaired_rows >= 0
    assert isinstance(ml.is_reinforced, bool)
    assert f"{ml.operator_complexity():.3f}" in str(ml)
    updated = [ml.update(problem.A, k) for k in ("prolongators", "patterns", "warm_start")]
    for solver in [pickle.loads(pickle.dumps(ml)), *updated]:
        outcome = solver.run(b)
        assert (outcome.status, outcome.message) == ("converged", "")
        assert outcome.iterations == len(outcome.residuals) - 1
        residual = np.linalg.norm(b - problem.A @ outcome.x) / np.linalg.norm(b)
        assert outcome.relative_residual == pytest.approx(residual)
    with pytest.warns(hcurl_emin.ConvergenceWarning):
        ml.solve(b, maxiter=1)


def test_top_level_keys_keep_their_defaults():
    config, _ = COMPOSER({})
    assert {key: config[key] for key in OFFERED["keys"]} == OFFERED["keys"]


@pytest.mark.parametrize("choice", OFFERED["settings"])
def test_a_problem_or_solver_keeps_its_keys_defaults_and_choices(choice):
    chosen = dict([choice.split("=")])
    today = Job.of(*COMPOSER(chosen)).settings
    for key, default in OFFERED["settings"][choice].items():
        if (choice, key) in WITHOUT_EFFECT:
            assert Job.of(*COMPOSER(chosen | {key: default})).ignored == [key]
            continue
        assert today[key] == default or is_retuned(key, default, today[key]), key
        if key != "experiment" and not key.startswith("solver.inputs"):
            assert Job.of(*COMPOSER(chosen | {key: default})).settings[key] == default
    for key, values in OFFERED["choices"][choice].items():
        assert [Job.of(*COMPOSER(chosen | {key: v})).settings[key] for v in values] == values


def test_every_choice_of_the_solver_converges():
    for key, values in OFFERED["choices"]["solver=emin"].items():
        runs = hcurl_emin.sweep({key: values}, n=6, results_dir=None)
        assert list(runs["status"]) == ["converged"] * len(values), key
        assert runs["levels"].min() > 1


@pytest.mark.parametrize("name", OFFERED["experiments"])
def test_an_experiment_keeps_its_runs(name):
    axes = axes_of({"experiment": name}, COMPOSER)
    assert axes == OFFERED["experiments"][name] | {"experiment": [name]}


def test_tables_keep_their_columns(tmp_path):
    assert {*hcurl_emin.run(n=6, results_dir=tmp_path).index} >= {*OFFERED["columns"]["run"]}
    for table in ("runs", "residuals", "levels"):
        assert {*hcurl_emin.load_results(RECORD / "rows", table)} >= {*OFFERED["columns"][table]}
        today = set(hcurl_emin.load_results(tmp_path, table))
        assert today >= {k for k in OFFERED["columns"][table] if not k.startswith("problem.")}


def test_stored_rows_open_whole():
    runs = hcurl_emin.load_results(RECORD / "rows").set_index("run_id")
    assert set(runs["status"]) == {"converged", "max_iterations", "error"}
    for path in (RECORD / "rows").iterdir():
        record = json.loads(path.read_text())
        row = runs.loc[record["run_id"]]
        for key, value in (record["settings"] | record["results"]).items():
            cell = json.loads(row[key]) if isinstance(value, dict) else row[key]
            assert pd.isna(cell) if value is None else cell == value, key
        assert row["residuals"] == record["residuals"]
        assert json.loads(row["level_table"]) == record["levels"]


def test_stored_rows_meet_new_ones(tmp_path):
    for path in (RECORD / "rows").iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes())
    old = hcurl_emin.load_results(tmp_path).query("omega == 0.3").iloc[0]
    same = {
        key: old[key] for key in ("n", "iterations", "drop_tol", "solver.truncation", "threads")
    }
    hcurl_emin.sweep(same, omega=0.7, results_dir=tmp_path)
    runs = hcurl_emin.load_results(tmp_path)
    assert tables.compare(runs, "omega", baseline=0.3).at[0.7, "pairs"] == 1
    page = Dashboard(runs).html()
    assert "max_iterations" in page and "problem.path" in page


def test_the_commands_are_installed():
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]
    assert scripts.items() >= OFFERED["commands"].items()


@pytest.mark.parametrize("path", OFFERED["code"])
def test_notebooks_and_examples_keep_their_code(path):
    """`test_project.py` and `make test` run them."""
    assert FREEZE["code_digest"](ROOT / path) == OFFERED["code"][path]


def test_the_recipes_for_a_matrix_and_for_files(folder):
    problem = small("tet")
    A, b = problem.A, compatible(problem.A)
    exec(RECIPES["README.md"][1], names := {"A": A, "D": problem.D, "b": b})
    for name, matrix in {"A.mtx": A, "D.mtx": problem.D, "mfem.A": A, "mfem.G": problem.D}.items():
        with Path(name).open("wb") as file:
            scipy.io.mmwrite(file, matrix)
    vectors = zip(["b.txt", "mfem.x", "mfem.y", "mfem.z"], [b, *problem.coordinates.T], strict=True)
    for name, vector in vectors:
        np.savetxt(name, vector)
    for line in lines_of(RECIPES["docs/own-problem.md"][0]):
        shell(line)
    for x in (names["x"], np.load("x.npy")):
        assert np.linalg.norm(b - A @ x) <= 1e-8 * np.linalg.norm(b)
    assert len(hcurl_emin.load_results()) == 2


def test_the_recipe_for_a_mesh(folder):
    mesh = grid("hex", 6)
    x, y, _ = mesh.centroids().T
    labels = [np.select([np.hypot(x - 0.3, y - 0.5) < 0.1, x > 0.8], [2, 3], 1)]
    data = {"gmsh:physical": labels, "gmsh:geometrical": labels}
    names = {"air": [1, 3], "wire": [2, 3], "core": [3, 3]}
    cells = [("hexahedron", mesh.cells["hex"])]
    meshio.Mesh(mesh.points, cells, cell_data=data, field_data=names).write("coil.msh", "gmsh22")
    for line in lines_of(RECIPES["docs/own-problem.md"][1]):
        shell(line)
    assert list(hcurl_emin.load_results()["status"]) == ["converged"] * 2
    assert max(abs(blocks[0]).max() for blocks in meshio.read("field.vtu").cell_data.values()) > 0


def test_the_recipes_for_sweeps(folder):
    """On fewer and smaller meshes than theirs."""
    commands, _, from_python = RECIPES["docs/laboratory.md"]
    for line in lines_of(commands):
        fewer = " mesh=tri sigma=1" * ("experiment=" in line)
        shell(f"{line} n=4{fewer}" if "run.py" in line else line)
    exec(from_python.replace("n=16", "n=6").replace('mesh="hex"', 'mesh="hex", n=7'), names := {})
    assert names["row"]["solver.cycle"] == "W"
    assert list(names["runs"]["status"]) == ["converged"] * (1 + 12 + 6 + 6)
    files = "dashboard.html", "omega.pdf", "runs.parquet", "table.tex"
    assert all(Path(name).stat().st_size > 100 for name in files)


def test_the_recipes_for_a_solver_and_a_problem(folder):
    solver, config, problem = RECIPES["docs/extending.md"]
    files = {"jacobi.py": solver, "solver/jacobi.yaml": config, "layered.py": problem}
    for name, text in (files | {"problem/layers.yaml": "_target_: layered.layers"}).items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    shell(f"python run.py -m solver=jacobi solver.power=0.5,1 n=6 --config-dir={folder}")
    shell(f"python run.py problem=layers n=7 problem.contrast=100 --config-dir={folder}")
    runs = hcurl_emin.load_results()
    assert list(runs["status"]) == ["converged"] * 3
    assert runs["cg_iterations"].nunique() == 3
