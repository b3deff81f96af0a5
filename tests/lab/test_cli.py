import json
import subprocess
import sys

import meshio
import numpy as np
import pytest
import scipy.io
from commands import blocks, counted_runs, lines_of, shell, users_folder
from support import ROOT, cli, small

from hcurl_emin import load_results
from hcurl_emin.components import ProjectedJacobi
from hcurl_emin.fem.grid import grid

SWEEP_PAGE = (ROOT / "docs/how-to/sweep.md").read_text()


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path):
    with users_folder(tmp_path):
        yield


def test_the_main_job(tmp_path):
    done = cli(tmp_path, "sigma=1e-2", "mesh=tet")
    assert done.returncode == 0, done.stderr
    (path,) = tmp_path.iterdir()
    for expected in (
        "144,423",
        "Operator complexity",
        "true relative residual",
        "setup",
        str(path),
    ):
        assert expected in done.stdout
    record, row = json.loads(path.read_text()), load_results(tmp_path).iloc[0]
    assert record["format_version"] == 1
    assert (row["sigma"], row["omega"], row["status"]) == (1e-2, ProjectedJacobi.omega, "converged")
    assert row["cg_iterations"] == len(row["residuals"]) - 1 <= 18
    assert row["peak_memory_mb"] > 50
    assert row["version.numba"] and row["machine.cores"]


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("n=1", "2 or more"),
        ("sigma=-1", "0 or more"),
        ("mesh=tets", "hex, quad, tet, tri"),
        ("sgma=1", "Did you mean sigma?"),
        ("n=many", "Integer"),
        ("solver.cycle=X", "V, W"),
        ("solver.cylce=W", "solver.cycle"),
        ("n=9000", "GB"),
        ("n=viele ü", "Integer"),
        ("solver/smoother=jacobi", "chebyshev"),
        ("solver.smoother._target_=absent.Jacobi", "Put absent.py in the current folder"),
        ("solver.smoother.degree=2", "Choose from: solver.smoother.sweeps"),
        ("problem.stretch=true", "problem.stretch=True is not possible. It must be a number"),
    ],
)
def test_mistakes_get_a_short_message(tmp_path, argument, message):
    with pytest.raises(SystemExit) as ending:
        shell(f"hcurl-emin results_dir={tmp_path} '{argument}'")
    assert message in ending.value.code
    assert len(ending.value.code.splitlines()) == 1
    assert not list(tmp_path.iterdir())


def test_a_run_that_does_not_converge_fails_and_is_stored(tmp_path):
    assert cli(tmp_path, "n=8", "maxiter=2").returncode != 0
    assert list(load_results(tmp_path)["status"]) == ["max_iterations"]


def test_paths_with_awkward_characters(tmp_path):
    folder = tmp_path / "Müller's (2)"
    folder.mkdir()
    for name in "AD":
        scipy.io.mmwrite(folder / f"{name}.mtx", getattr(small(), name))
    done = cli(folder, "problem=files", f"problem.A={folder}/A.mtx", f"problem.D={folder}/D.mtx")
    assert done.returncode == 0, done.stderr
    assert load_results(folder)["problem.A"][0] == f"{folder}/A.mtx"


def test_a_group_a_name_and_a_target_are_one_run():
    by_group, by_name = lines_of(blocks(SWEEP_PAGE, "")[1])
    by_target = by_name.replace("=chebyshev", "._target_=hcurl_emin.components.Chebyshev")
    field_first = "hcurl-emin -m solver.smoother.degree=2,3 solver.smoother=chebyshev"
    with counted_runs() as jobs:
        for line in (by_group, by_name, by_target, field_first):
            shell(f"{line} n=6")
    assert len(jobs) == 2
    runs = load_results().set_index("solver.smoother.degree")
    assert runs["cg_iterations"][2] > runs["cg_iterations"][3]


def test_a_field_keeps_the_component_that_a_config_file_chose(tmp_path):
    (tmp_path / "solver").mkdir()
    (tmp_path / "solver/mine.yaml").write_text(
        "_target_: hcurl_emin.emin_solver\nsmoother: patches\nkrylov: gmres"
    )
    keys = "solver.smoother.sweeps=2 'solver.krylov.restart=${n}'"
    shell(f"hcurl-emin n=6 solver=mine {keys} --config-dir={tmp_path}")
    row = load_results().iloc[0]
    assert (row["solver.smoother"], row["solver.sweeps"]) == ("patches", 2)
    assert row["solver.krylov.restart"] == 6


def test_an_input_of_the_solver_can_be_changed_alone():
    shell("hcurl-emin -m n=6 solver=paper solver.inputs.nodal=null,mesh_nodal")
    runs = load_results()
    assert set(runs["solver.inputs.nodal"]) == {"", "mesh_nodal"}
    assert set(runs["solver.inputs.S"]) == {"S"}
    assert runs["relative_residual"].nunique() == 2


def test_a_key_without_effect_is_noted(capsys):
    shell("hcurl-emin n=3 omega=0.3 solver.minimizer=cg")
    assert "omega has no effect with solver.minimizer=cg" in capsys.readouterr().out


def test_text_stays_as_typed(tmp_path, capsys):
    (tmp_path / "mine.py").write_text(
        "from hcurl_emin.problems.model import model_problem\n"
        "def tagged(*, tag: str = '', tags: list[str] = [], size: float = 1, plain='', any=0):\n"
        "    return model_problem(n=2)"
    )
    mine = "problem._target_=mine.tagged problem.size=1e3 problem.plain=1.10 problem.any=1.10"
    shell(f"hcurl-emin -m name=2024_01,1.10 problem.tag=1.10,1.1,true results_dir=1.50 {mine}")
    assert "name=1.10 problem.tag=1.10:" in capsys.readouterr().out
    shell(f"hcurl-emin name=1e3 problem.tags=[1.10,007,2] results_dir=1.50 {mine}")
    runs = load_results("1.50")
    assert set(runs["experiment"]) == {"2024_01", "1.10", "1e3"}
    assert set(runs["problem.tag"]) == {"1.10", "1.1", "true", ""}
    assert set(runs["problem.tags"]) == {"[]", '["1.10", "007", "2"]'}
    assert list(runs.loc[0, ["problem.size", "problem.plain", "problem.any"]]) == [1e3, "1.10", 1.1]


def test_region_names_as_the_docs_show_them():
    mesh = grid("hex", 4)
    hexes, labels = mesh.cells["hex"], 1 + np.arange(27) % 3
    data = {"gmsh:physical": [labels, [4, 5]], "gmsh:geometrical": [labels, [4, 5]]}
    names = {"Gehäuse": [1, 3], "rotor bar": [2, 3], "sheet.1": [3, 3]}
    names |= {"Außenrand": [4, 2], "wall 1.10": [5, 2]}
    cells = [("hexahedron", hexes), ("quad", hexes[:2, :4])]
    meshio.Mesh(mesh.points, cells, cell_data=data, field_data=names).write("motor.msh", "gmsh22")
    (line,) = lines_of(blocks(SWEEP_PAGE, "")[2])
    dictionary = "'problem.conductivity={Gehäuse: 1e6, rotor bar: 3.5e7}'"
    assert dictionary in SWEEP_PAGE
    others = line[line.index("problem.permeability") :]
    with counted_runs() as jobs:
        shell(line)
        shell(f"hcurl-emin -m problem=mesh_file problem.path=motor.msh {dictionary} {others}")
    assert len(jobs) == 1
    row = load_results().iloc[0]
    assert json.loads(row["problem.conductivity"]) == {"Gehäuse": 1e6, "rotor bar": 3.5e7}
    assert json.loads(row["problem.permeability"]) == {"sheet.1": 1000}
    assert json.loads(row["problem.dirichlet"]) == ["Außenrand", "wall 1.10"]


def test_a_quoted_home_is_the_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    shell("hcurl-emin n=2 results_dir=~/x save=~/x.npy")
    shell("hcurl-emin -m n=3,4 results_dir=~/x")
    assert [path.name for path in tmp_path.iterdir()] == ["home"]
    assert len(load_results("~/x")) == 3


def test_compiling_is_announced_only_when_it_happens(tmp_path):
    (tmp_path / "program.py").write_text(
        "from hcurl_emin.lab.run.meters import announce_compiling\n"
        "from hcurl_emin.sparse.vectors import norm\n"
        "import numpy\n"
        "announce_compiling()\n"
        "print(norm(numpy.ones(4)))"
    )
    program = ["env", f"NUMBA_CACHE_DIR={tmp_path}", sys.executable, "program.py"]
    cold, warm = (subprocess.check_output(program, text=True) for _ in range(2))
    assert cold.count("Compiling") == 1
    assert warm == "2.0\n"
