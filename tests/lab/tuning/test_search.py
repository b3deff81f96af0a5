import math
import sys
from itertools import count

import numpy as np
import pytest
from commands import blocks, counted_runs, shell, users_folder
from support import ROOT, noise

from hcurl_emin import load_results, sweep
from hcurl_emin.lab.run import runner
from hcurl_emin.lab.tuning import Between, search, tune
from hcurl_emin.problems.model import model_problem
from hcurl_emin.solvers.direct import Direct

QUIET = {"n": 2, "progress": False, "results_dir": None}
LUCK = np.random.default_rng(0)


class Planted(Direct):
    """Its time is least at x = 0.7 and k = 3, and has 3% of noise. `idle` does nothing."""

    def __init__(self, A, D, *, x: float = 0.1, k: int = 1, idle=0.0):
        super().__init__(A, D)
        seconds = (1 + 4 * (x - 0.7) ** 2 + 0.2 * abs(k - 3)) * math.exp(LUCK.normal(0, 0.03))
        self.measured = {"total_seconds": seconds}


def test_a_planted_optimum_is_found_and_confirmed():
    found = tune({"solver.x": Between(0, 1), "solver.k": Between(1, 5)}, solver=Planted, **QUIET)
    assert found.best == {"solver.x": pytest.approx(0.7, abs=0.15), "solver.k": 3}
    assert found.is_confirmed
    assert found.comparison.at["best", "ratio"] == pytest.approx(1 / 2.84, rel=0.1)


def test_a_lucky_trial_is_not_confirmed():
    found = tune({"solver.idle": Between(0, 1)}, solver=Planted, trials=15, **QUIET)
    assert not found.is_confirmed
    assert "No gain is confirmed" in str(found)


def test_the_best_of_few_combinations_is_that_of_a_sweep_and_its_call_runs():
    grid = {"solver.smoother": ["chebyshev", "symmetric"], "mesh": ["tet", "hex"], "n": 7}
    degrees = {"solver.smoother.degree": Between(8, 9)}
    found = tune(
        grid | degrees, metric="cg_iterations", repeats=1, progress=False, results_dir=None
    )
    by_hand = {"solver.smoother": "chebyshev", "solver.smoother.degree": [8, 9]}
    runs = sweep(grid | by_hand, results_dir=None)
    means = runs.groupby("solver.smoother.degree")["cg_iterations"].prod()
    assert found.best == {"solver.smoother": "chebyshev", "solver.smoother.degree": means.idxmin()}
    assert list(found.runs["status"]) == ["converged"] * 2 * (1 + 3 + 2)

    problem = model_problem(mesh="tet", n=7)
    exec(found.call, names := dict(vars(problem)))
    winner = runs[(runs["mesh"] == "tet") & (runs["solver.smoother.degree"] == means.idxmin())]
    outcome = names["ml"].run(noise(problem.A.shape[0]))
    assert outcome.relative_residual == winner["relative_residual"].item()


def test_a_setting_that_converges_beats_a_default_that_does_not():
    grid = {"solver.max_coarse": [10, 2000], "maxiter": 3}
    found = tune(grid, repeats=1, **QUIET | {"n": 6})
    assert found.best == {"solver.max_coarse": 2000}
    assert found.is_confirmed


def test_it_resumes(tmp_path):
    def runs_needed(trials):
        with counted_runs() as jobs:
            options = QUIET | {"results_dir": tmp_path, "trials": trials, "repeats": 1}
            tune({"solver.x": Between(0, 1)}, solver=Planted, **options)
        return sum(job.config["repeat"] == 0 for job in jobs), len(jobs)

    assert runs_needed(12) == (13, 15)
    assert runs_needed(12) == (0, 0)
    assert runs_needed(14)[0] == 2
    assert set(load_results(tmp_path)["experiment"]) == {"tuning"}


def test_the_budget_holds_with_the_repeats(monkeypatch, capsys):
    """On this clock, a run takes a minute."""
    minutes, now, execute = count(1), [0], runner.execute
    monkeypatch.setattr(search, "perf_counter", lambda: now[-1])
    monkeypatch.setattr(runner, "execute", lambda j: now.append(60 * next(minutes)) or execute(j))
    options = QUIET | {"progress": True, "seconds": 630, "repeats": 2}
    found = tune({"solver.x": Between(0, 1)}, solver=Planted, **options)
    assert len(found.runs) == 10
    assert "min left" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("n=3", "nothing to tune"),
        ("sigma=1:2", "no setting of the solver"),
        ("omega=1:0.5", "must run upwards"),
        ("omega=0:1:log", "must start above 0"),
        ("omga=0:1 omega=0:1", "Did you mean omega"),
        ("solver.smoother.degre=1:3 solver/smoother=chebyshev", "mean solver.smoother.degree"),
        ("solver.cycle=V,X", "one of: V, W"),
        ("iterations=0.5:3", "whole number"),
        ("omega=0:1 solver=direct", "no effect"),
        ("omega=0:1 n=1", "could not be run: n must be"),
        ("omega=0:1 n=2 --metric speed", "Choose from: .*cg_iterations"),
        ("omega", "not key=value"),
    ],
)
def test_mistakes_get_a_short_message(arguments, message, tmp_path):
    with pytest.raises(SystemExit, match=message):
        shell(f"hcurl-emin-tune {arguments} results_dir={tmp_path}")


def test_a_missing_optuna_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "optuna", None)
    with pytest.raises(SystemExit, match=r"pip install 'hcurl-emin\[tune\]'"):
        shell("hcurl-emin-tune omega=0:1")


def test_the_page_runs(tmp_path, capsys):
    page = (ROOT / "docs/how-to/tune.md").read_text().replace("n=20", "n=3")
    with users_folder(tmp_path):
        shell(f"{blocks(page, '')[0]} --trials 3 --repeats 2")
        assert "ml = emin_solver(A, D, coordinates=coordinates, " in capsys.readouterr().out
        assert load_results()["omega"].nunique() == 4
        exec(blocks(page, "python")[0], names := {})
    assert set(names["found"].best) == {"solver.cycle", "omega"}
