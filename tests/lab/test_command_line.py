import json
import os
import signal
import subprocess
import time

import pytest
import scipy.io
from support import ROOT, cli, command, small

from hcurl_emin import load_results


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
    assert (row["sigma"], row["omega"], row["status"]) == (1e-2, 0.5, "converged")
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
    ],
)
def test_mistakes_get_a_short_message(tmp_path, argument, message):
    done = cli(tmp_path, argument)
    assert done.returncode != 0
    assert message in done.stderr
    assert len(done.stderr.splitlines()) == 1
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


def test_a_failing_run_is_a_row_and_the_sweep_goes_on(tmp_path):
    done = cli(tmp_path, "-m", "n=4,1,5")
    assert done.returncode != 0
    assert "1 of 3 runs failed:\n  n=1: n must be" in done.stderr
    runs = load_results(tmp_path).set_index("n")
    assert dict(runs["status"]) == {4: "converged", 1: "error", 5: "converged"}
    assert "Traceback" in runs["traceback"][1]


def test_kill_and_resume(tmp_path):
    arguments = "-m", "n=14", "seed=range(12)"
    with subprocess.Popen(command(tmp_path, *arguments), stdout=subprocess.DEVNULL) as process:
        while len(list(tmp_path.glob("*.json"))) < 2 and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGKILL)
    before = {path: path.stat().st_mtime_ns for path in tmp_path.glob("*.json")}
    assert 2 <= len(before) < 12
    done = cli(tmp_path, *arguments)
    assert f"12 rows in {tmp_path}, {len(before)} of them found stored" in done.stdout
    assert sorted(load_results(tmp_path)["seed"]) == list(range(12))
    assert all(path.stat().st_mtime_ns == written for path, written in before.items())


def test_two_writers(tmp_path):
    sweeps = [
        command(tmp_path, "-m", "n=6", "force=true", f"seed=range({k},{k + 8})") for k in (0, 3)
    ]
    processes = [subprocess.Popen(sweep, stdout=subprocess.DEVNULL) for sweep in sweeps]
    assert [process.wait() for process in processes] == [0, 0]
    assert sorted(load_results(tmp_path)["seed"]) == list(range(11))


def test_joblib_shares_the_cores(tmp_path):
    done = cli(tmp_path, "-m", "n=5,6,1", "hydra/launcher=joblib", "hydra.launcher.n_jobs=2")
    assert "1 of 3 runs failed" in done.stderr
    assert load_results(tmp_path)["threads"].max() <= max(os.cpu_count() // 2, 1)


def test_submitit_on_this_machine(tmp_path):
    done = cli(tmp_path, "-m", "n=5,6", "hydra/launcher=submitit_local")
    assert done.returncode == 0, done.stderr
    assert len(load_results(tmp_path)) == 2


@pytest.mark.slurm
def test_submitit_on_slurm(tmp_path):
    arguments = (
        "-m",
        "n=10,12,1",
        "mesh=tet,hex",
        "hydra/launcher=submitit_slurm",
        "hydra.launcher.cpus_per_task=1",
    )
    done = cli(tmp_path, *arguments)
    print(done.stdout, done.stderr)
    assert "2 of 6 runs failed" in done.stderr
    runs = load_results(tmp_path)
    assert list(runs[runs["status"] == "converged"]["threads"]) == [1] * 4
    assert "4 of them found stored" in cli(tmp_path, *arguments).stdout


def test_an_experiment_is_narrowed_on_the_command_line(tmp_path):
    assert cli(tmp_path, "experiment=paper_2d", "n=28", "sigma=1e-4").returncode == 0
    assert dict(load_results(tmp_path).set_index("mesh")["rtol"])["tri"] == 1.19e-7


def test_a_solver_from_one_file_and_one_config(tmp_path, monkeypatch):
    """The code and the config are those of the docs."""
    blocks = (ROOT / "docs/how-to/extend.md").read_text().split("```")
    (tmp_path / "solver").mkdir()
    (tmp_path / "jacobi.py").write_text(blocks[1].removeprefix("python"))
    (tmp_path / "solver/jacobi.yaml").write_text(blocks[3].removeprefix("yaml"))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    done = cli(
        tmp_path / "runs",
        "-m",
        "n=3",
        "solver=jacobi",
        "solver.power=0.5,1",
        f"--config-dir={tmp_path}",
    )
    assert done.returncode == 0, done.stderr
    assert sorted(load_results(tmp_path / "runs")["solver.power"]) == [0.5, 1]
