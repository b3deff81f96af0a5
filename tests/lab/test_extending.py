"""The code and the commands of docs/how-to/extend.md, as they stand there."""

import sys

import numpy as np
import pytest
from commands import blocks, counted_runs, lines_of, shell, users_folder
from support import ROOT, commuting_error

from hcurl_emin import load_results, sweep
from hcurl_emin.lab import tables
from hcurl_emin.lab.dashboard.command import repeat_commands

PAGE = (ROOT / "docs/how-to/extend.md").read_text()
*COMPONENTS, FROM_PYTHON, SOLVER, PROBLEM = blocks(PAGE, "python")


@pytest.fixture(autouse=True)
def folder(tmp_path):
    (tmp_path / "mine.py").write_text("\n\n".join(COMPONENTS))
    with users_folder(tmp_path):
        yield tmp_path


def test_the_components_from_python(folder):
    sys.path.append(str(folder))
    exec(FROM_PYTHON, names := {})
    A, ml, runs = names["problem"].A, names["ml"], names["runs"]
    b = A @ A.diagonal()
    assert np.linalg.norm(b - A @ names["x"]) <= 1e-8 * np.linalg.norm(b)
    assert commuting_error(ml) < 1e-10
    assert ml.levels[0].energies[-1] < ml.levels[0].energies[0]
    assert list(runs["solver.smoother"][1:]) == ["mine.Jacobi"] * 2
    assert set(runs["status"]) == {"converged"}
    assert runs["cg_iterations"].nunique() == 3


def test_the_components_in_sweeps_and_in_the_dashboard(folder):
    for line in lines_of(blocks(PAGE, "")[0]):
        shell(line)
    runs = load_results()
    assert list(runs["status"]) == ["converged"] * 6
    assert runs["relative_residual"].nunique() == 6
    page = (folder / "dashboard.html").read_text()
    for setting, mine in [
        ("solver.smoother.weight", "mine.Jacobi"),
        ("solver.coarsening", "mine.Greedy"),
        ("solver.minimizer.steps", "mine.SteepestDescent"),
    ]:
        assert setting in page and mine in page
        assert list(tables.compare(runs, setting)["pairs"]) == [1, 1]
    with counted_runs() as jobs:
        for command in repeat_commands(runs)[::2]:
            shell(f"{command} -m")
    assert not jobs


def test_a_solver_from_one_file_and_one_config(folder):
    (folder / "solver").mkdir()
    (folder / "jacobi.py").write_text(SOLVER)
    (folder / "solver/jacobi.yaml").write_text(blocks(PAGE, "yaml")[0])
    shell(f"hcurl-emin -m n=3 solver=jacobi solver.power=0.5,1 --config-dir={folder}")
    runs = load_results()
    assert dict(runs.set_index("solver.power")["status"]) == {0.5: "converged", 1: "converged"}
    assert runs["relative_residual"].nunique() == 2


def test_a_problem_from_one_function():
    exec(PROBLEM, names := {"__name__": "__main__"})
    runs = sweep({"problem.contrast": [1, 1e3]}, problem=names["layers"], n=7, results_dir=None)
    assert list(runs["status"]) == ["converged"] * 2
    assert runs["relative_residual"].nunique() == 2
