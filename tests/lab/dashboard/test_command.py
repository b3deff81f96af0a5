import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from commands import users_folder
from planted import record
from support import ROOT

from hcurl_emin import load_results, sweep
from hcurl_emin.lab import tables
from hcurl_emin.lab.dashboard.command import repeat_commands
from hcurl_emin.lab.tables.results import runs_table

MINE = """
from dataclasses import dataclass

@dataclass(frozen=True)
class Jacobi:
    weight: float = 0.5
    sweeps: int = 3

    def setup(self, level):
        scale = self.weight / level.A.diagonal()

        def relax(x, b, reverse):
            for _ in range(self.sweeps):
                x += scale * (b - level.A @ x)

        return relax
"""


def repeated(run, folder):
    program, *arguments = shlex.split(repeat_commands(run)[0])
    script = Path(sys.executable).with_name(program)
    subprocess.run([script, *arguments], cwd=folder, check=True, capture_output=True)
    return load_results(folder / "results")


@pytest.fixture
def own_folder(tmp_path):
    with users_folder(tmp_path):
        yield


def test_a_run_with_a_users_component_is_repeated(tmp_path, own_folder):
    (tmp_path / "mine.py").write_text(MINE)
    own = {"_target_": "mine.Jacobi", "weight": 0.1 + 0.2, "sweeps": 1}
    settings = {f"solver.smoother.{key}": value for key, value in own.items()}
    settings |= {"problem.boundary": "dirichlet", "solver.reinforce": False}
    run = sweep(settings, mesh="tri", n=16, rtol="auto", name="it's 1,2", results_dir=None)
    assert list(repeated(run, tmp_path)["run_id"]) == list(run["run_id"])


def test_a_row_of_the_first_release_is_repeated_with_its_own_defaults(tmp_path):
    old = load_results(ROOT / "tests/stored/format_1").query("status == 'converged'")
    new = repeated(old, tmp_path)
    for name in ("n", "solver.truncation", "solver.start", "solver.smoother", "solver.ordering"):
        assert list(new[name]) == list(old[name])


def test_real_rows_are_paired_and_repeated_by_what_was_asked():
    axes = {"problem.boundary": ["natural", "dirichlet"], "omega": [0.3, 0.5]}
    runs = sweep(axes, solver=["emin", "rsamg"], mesh="tri", n=16, results_dir=None)
    assert (
        repeat_commands(runs)[3] == "hcurl-emin mesh=tri n=16 omega=0.3 problem.boundary=dirichlet"
    )
    for name, pairs in [
        ("problem.boundary", 3),
        ("omega", 2),
        ("solver.minimizer.omega", 2),
        ("solver", 2),
    ]:
        assert list(tables.compare(runs, name)["pairs"]) == [pairs] * 2


@pytest.mark.parametrize(
    "value, text",
    [
        ({"1": 0, "coil": [0, 1.5e-9]}, "{1:0,coil:[0,1.5e-09]}"),
        ("my files/a,b.mtx", '"my files/a,b.mtx"'),
        ("2024", '"2024"'),
        ("null", '"null"'),
    ],
)
def test_values_keep_their_type(value, text):
    (command,) = repeat_commands(runs_table([record({"problem.own": value})]))
    assert f"problem.own={text}" in shlex.split(command)
