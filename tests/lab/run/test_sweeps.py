import pytest
import scipy.io
from commands import counted_runs
from support import small

from hcurl_emin import load_results, sweep
from hcurl_emin.lab import tables
from hcurl_emin.lab.config import digests


@pytest.fixture
def executed():
    with counted_runs() as jobs:
        yield jobs


def test_a_row_stands_in_only_if_all_is_the_same(tmp_path, executed, monkeypatch):
    def write(problem):
        for name in "AD":
            scipy.io.mmwrite(tmp_path / f"{name}.mtx", getattr(problem, name))

    def runs_needed(**more):
        executed.clear()
        files = {f"problem.{name}": tmp_path / f"{name}.mtx" for name in "AD"}
        sweep(files, problem="files", results_dir=tmp_path / "runs", **more)
        return len(executed)

    write(small("tri"))
    assert [runs_needed(), runs_needed(), runs_needed(force=True)] == [1, 0, 1]
    assert runs_needed(omega=load_results(tmp_path / "runs")["omega"][0]) == 0
    write(small("tri", sigma=50.0))
    assert [runs_needed(), runs_needed()] == [1, 0]
    monkeypatch.setattr(digests, "package_digest", lambda: "other code")
    assert runs_needed() == 1
    assert len(load_results(tmp_path / "runs")) == 1
    assert len(list((tmp_path / "runs/.superseded").iterdir())) == 2
    assert runs_needed(repeat=range(3)) == 2


def test_failed_runs_are_run_again(tmp_path, executed):
    for _ in range(2):
        with pytest.warns(UserWarning, match="1 of 2 runs failed"):
            sweep(n=[1, 3], results_dir=tmp_path)
    assert [each.settings["n"] for each in executed] == [1, 3, 1]
    assert len(load_results(tmp_path, "levels")) == 1


def test_a_value_that_fails_the_checks_is_a_row_with_its_columns(tmp_path):
    grid = {"solver.smoother": "chebyshev", "solver.smoother.degree": [2, 0, 2.5]}
    with pytest.warns(UserWarning, match="2 of 3 runs failed"):
        sweep(grid, n=3, results_dir=tmp_path)
    runs = load_results(tmp_path).set_index("solver.smoother.degree")
    assert dict(runs["status"]) == {2: "converged", 0: "error", 2.5: "error"}
    assert set(runs["solver.smoother"]) == {"chebyshev"}


def test_only_a_row_with_the_analysis_serves_a_run_that_asks_for_it(tmp_path, executed):
    plain, analysed, *later = (
        sweep(n=6, analysis=wanted, results_dir=tmp_path) for wanted in (False, True, True, False)
    )
    assert len(executed) == 2
    assert "analysis.condition_number" not in plain
    assert all(1 < runs["analysis.condition_number"][0] < 10 for runs in [analysed, *later])
    sweep(n=6, omega=0.123, results_dir=tmp_path)
    assert list(tables.compare(load_results(tmp_path), "omega")["pairs"]) == [1, 1]
