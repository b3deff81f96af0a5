import os
import signal
import subprocess
import time

import pytest
from commands import blocks
from support import ROOT, cli, command

from hcurl_emin import load_results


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


def test_joblib_shares_the_cores_and_finds_a_users_component(tmp_path, monkeypatch):
    """The component is the how-to's, and lies in the current folder."""
    (tmp_path / "mine.py").write_text(
        blocks((ROOT / "docs/how-to/extend.md").read_text(), "python")[0]
    )
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    smoother = "solver.smoother=mine.Jacobi", "solver.smoother.weight=0.3,0.5,heavy"
    done = cli("rows", "-m", "n=6", *smoother, "hydra/launcher=joblib", "hydra.launcher.n_jobs=2")
    assert "1 of 3 runs failed" in done.stderr
    runs = load_results("rows").query("status == 'converged'")
    assert runs["cg_iterations"].nunique() == 2
    assert runs["threads"].max() <= max(os.cpu_count() // 2, 1)


def test_submitit_on_this_machine(tmp_path):
    done = cli(tmp_path, "-m", "n=5,6", "hydra/launcher=submitit_local")
    assert done.returncode == 0, done.stderr
    assert list(load_results(tmp_path)["status"]) == ["converged"] * 2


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
