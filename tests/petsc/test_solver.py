"""`solver=petsc` in the laboratory."""

import os
import sys

import numpy as np
import pytest
from local_mpi import ENVIRONMENT
from scipy.sparse import issparse, save_npz
from support import compatible, shuffled, small

from hcurl_emin import run
from hcurl_emin.files.binary_formats import PETSC_MATRIX, PETSC_VECTOR
from hcurl_emin.lab.run import runner
from hcurl_emin.petsc import launching
from hcurl_emin.petsc.binary import stored_object
from hcurl_emin.validation import SettingError


def write_petsc(path, *objects, integer=">i4", scalar=">f8"):
    with path.open("wb") as file:
        for each in objects:
            if issparse(each):
                header = PETSC_MATRIX, *each.shape, each.nnz, *np.diff(each.indptr), *each.indices
            else:
                header = PETSC_VECTOR, len(each)
            np.array(header, integer).tofile(file)
            np.array(each.data if issparse(each) else each, scalar).tofile(file)
    return str(path)


def petsc_run(settings=None, **more):
    return run(settings, solver="petsc", results_dir=None, **more)


@pytest.fixture(autouse=True)
def local_mpi(monkeypatch):
    for name, value in (ENVIRONMENT | {"MPIEXEC_TIMEOUT": "200"}).items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def nothing_assembled_here(monkeypatch):
    monkeypatch.setattr(runner, "problem_of", lambda job: pytest.fail("the problem was made whole"))


@pytest.mark.petsc
def test_the_model_problem_gives_an_ordinary_row(request):
    settings = {"n": 14, "omega": 0.6, "problem.boundary": "dirichlet"}
    serial = run(settings, results_dir=None)
    request.getfixturevalue("nothing_assembled_here")
    row = petsc_run(settings | {"solver.ranks": 3})
    assert (row["status"], row["solver.ranks"], row["omega"]) == ("converged", 3, 0.6)
    assert row["relative_residual"] <= 1e-8
    assert row["decided.ranks"].startswith("3 1")
    assert (row["edges"], row["nonzeros"]) == (serial["edges"], serial["nonzeros"])
    assert abs(row["cg_iterations"] - serial["cg_iterations"]) <= 4
    results = {
        name for name in serial.index if not name.startswith(("solver.", "asked", "decided"))
    }
    assert results <= set(row.index)
    assert row["total_seconds"] == row["setup_seconds"] + row["solve_seconds"] > 0


@pytest.mark.petsc
def test_binary_files_in_any_order_are_loaded_by_the_ranks(tmp_path, nothing_assembled_here):
    A, D, _ = shuffled(small().A, small().D)
    b = compatible(A)
    both = write_petsc(tmp_path / "system", D, A.sorted_indices(), b)
    paths = {"problem.A": f"{both}:1", "problem.D": f"{both}:0", "problem.b": both}
    row = petsc_run(paths, problem="files")
    assert (row["status"], row["edges"]) == ("converged", len(b))
    assert row["cg_iterations"] <= 16


@pytest.mark.petsc
def test_any_other_problem_is_solved_and_saved(tmp_path):
    A, D, _ = shuffled(small("hex").A, small("hex").D)
    save_npz(tmp_path / "A.npz", A)
    save_npz(tmp_path / "D.npz", D)
    np.save(tmp_path / "b.npy", b := compatible(A))
    paths = {f"problem.{path.stem}": str(path) for path in tmp_path.iterdir()}
    row = petsc_run(paths, problem="files", save=str(tmp_path / "x.npy"))
    residual = np.linalg.norm(b - A @ np.load(tmp_path / "x.npy")) / np.linalg.norm(b)
    assert residual == pytest.approx(row["relative_residual"], rel=1e-3)
    assert residual <= 1e-8


@pytest.mark.petsc
@pytest.mark.parametrize(
    ("settings", "status"), [({"maxiter": 3}, "max_iterations"), ({"rtol": 1e-17}, "stagnated")]
)
def test_a_missed_tolerance_is_a_result(settings, status):
    row = petsc_run(settings | {"solver.ranks": 1}, n=8)
    assert row["status"] == status
    assert row["relative_residual"] > row["rtol"]
    assert status != "max_iterations" or row["cg_iterations"] == 3


@pytest.mark.petsc
def test_an_error_of_the_ranks_is_the_runs(tmp_path):
    paths = {
        "A": write_petsc(tmp_path / "A", -small().A),
        "D": write_petsc(tmp_path / "D", small().D),
    }
    with pytest.raises(ValueError, match="A is indefinite"):
        petsc_run({f"problem.{name}": path for name, path in paths.items()}, problem="files")


@pytest.mark.petsc
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"solver.ranks": 0}, "solver.ranks must be"),
        ({"solver.launcher": "no-such-mpiexec"}, "was not found"),
        ({"solver.options": "-pc_emin_omega 0.6"}, "its own key"),
        ({"omega": -1}, "omega must be"),
        ({"n": 1}, "n must be"),
        ({"problem": "sphere"}, "only real systems"),
    ],
)
def test_bad_settings_are_refused_before_a_launch(settings, message):
    with pytest.raises(ValueError, match=message):
        petsc_run(settings)


def test_without_petsc_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "petsc4py", None)
    with pytest.raises(SettingError, match="environment-petsc.yml"):
        petsc_run(n=3)
    with pytest.raises(ImportError, match="conda install"):
        from hcurl_emin.petsc import EminPC  # noqa: F401


def test_a_launcher_that_fails_is_quoted(tmp_path):
    launcher = f"{sys.executable} -c \"import sys; sys.exit('not enough slots')\""
    with pytest.raises(ChildProcessError, match="(?s)code 1.*reported:\nnot enough slots"):
        launching.launch(launcher, 2, tmp_path)


def test_the_ranks_do_not_inherit_what_hypre_sets_for_one_process(tmp_path, monkeypatch):
    monkeypatch.setenv("OMPI_MCA_btl", "self")
    code = "import os, sys; sys.exit(str([os.getenv('OMPI_MCA_' + k) for k in ('btl', 'pml')]))"
    with pytest.raises(ChildProcessError, match=r"reported:\n\[None, 'ob1'\]"):
        launching.launch(f'{sys.executable} -c "{code}"', 2, tmp_path)


def test_ranks_do_not_start_ranks(tmp_path, monkeypatch):
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "2")
    with pytest.raises(SettingError, match="already one of several"):
        launching.launch("mpiexec", 2, tmp_path)


def test_only_whole_real_binary_files_go_to_petsc(tmp_path):
    A, b = small("tri").A, np.ones(3)
    path = write_petsc(tmp_path / "file", b, A, A)
    assert stored_object(path, PETSC_VECTOR)["kinds"] == [PETSC_VECTOR]
    assert len(stored_object(f"{path}:2", PETSC_MATRIX)["kinds"]) == 3
    assert (
        stored_object(write_petsc(tmp_path / "long", A, integer=">i8"), PETSC_MATRIX)["width"] == 8
    )
    os.truncate(cut := write_petsc(tmp_path / "cut", A), 1000)
    is_complex = write_petsc(tmp_path / "complex", A, scalar=">c16")
    for source in path, f"{path}:0", f"{path}:3", cut, is_complex, __file__, tmp_path / "none":
        assert stored_object(source, PETSC_MATRIX) is None
