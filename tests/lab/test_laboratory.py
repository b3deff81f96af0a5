import json
import subprocess
import sys

import pandas as pd
import pytest
import scipy.io
from hydra import initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from support import ROOT, small

from hcurl_emin import load_results, run, sweep
from hcurl_emin.lab import tables
from hcurl_emin.lab.config import job
from hcurl_emin.lab.run import runner

HOSTILE = "=1+1 </script><b>x_y & 50% \\input{a} | $"


@pytest.fixture
def executed(monkeypatch):
    calls, execute = [], runner.execute
    monkeypatch.setattr(runner, "execute", lambda job: calls.append(job) or execute(job))
    return calls


@pytest.mark.parametrize(
    "path", sorted((ROOT / "configs/experiment").iterdir()), ids=lambda p: p.stem
)
def test_every_experiment_runs_tiny(path):
    runs = sweep(experiment=path.stem, n=4, problem="model", results_dir=None)
    assert len(runs) > 1
    assert set(runs["experiment"]) == {path.stem}
    assert "error" not in set(runs["status"])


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
    assert [runs_needed(), runs_needed(), runs_needed(omega=0.5), runs_needed(force=True)] == [
        1,
        0,
        0,
        1,
    ]
    write(small("tri", sigma=50.0))
    assert [runs_needed(), runs_needed()] == [1, 0]
    monkeypatch.setattr(job, "_package_digest", lambda: "other code")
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


def test_damaged_files_are_named(tmp_path):
    run(n=3, results_dir=tmp_path)
    texts = {
        "cut": '{"format',
        "list": "[]",
        "partial": '{"format_version": 1}',
        "newer": '{"format_version": 99}',
    }
    for name, text in texts.items():
        (tmp_path / f"{name}.json").write_text(text)
    with pytest.warns(UserWarning) as caught:
        assert len(load_results(tmp_path)) == 1
    assert all(any(f"{name}.json" in str(w.message) for w in caught) for name in texts)


def test_format_1_opens_whole():
    folder = ROOT / "tests/stored/format_1"
    records = {r["run_id"]: r for r in (json.loads(path.read_text()) for path in folder.iterdir())}
    runs = load_results(folder).set_index("run_id")
    assert sorted(runs["status"]) == ["converged", "error"]
    for name, record in records.items():
        for key, value in (
            record["settings"] | record["results"] | {"residuals": record["residuals"]}
        ).items():
            assert pd.isna(runs.at[name, key]) if value is None else runs.at[name, key] == value


def test_tidy_tables(tmp_path):
    runs = sweep(n=[5, 8], results_dir=tmp_path).set_index("n")
    residuals, levels = load_results(tmp_path, "residuals"), load_results(tmp_path, "levels")
    assert dict(residuals.groupby("n")["iteration"].max()) == dict(runs["cg_iterations"])
    assert dict(residuals.groupby("n")["residual"].last()) == pytest.approx(
        dict(runs["relative_residual"])
    )
    assert dict(levels[levels["level"] == 0].set_index("n")["edges"]) == dict(runs["edges"])


def test_no_runs_give_empty_tables(tmp_path):
    assert all(load_results(tmp_path, table).empty for table in ("runs", "residuals", "levels"))


def test_exports_keep_text_as_text(tmp_path):
    runs = sweep(n=3, sigma=[1, 100], name=[HOSTILE, "b"], results_dir=None)
    for suffix in ("csv", "parquet"):
        tables.export(runs, tmp_path / f"runs.{suffix}")
    assert pd.read_csv(tmp_path / "runs.csv")["experiment"][0] == f"'{HOSTILE}"
    assert pd.read_parquet(tmp_path / "runs.parquet")["experiment"][0] == HOSTILE
    pivot = tables.paper_layout(runs)
    assert list(pivot) == ["mesh", "n", "experiment", "edges", "sigma=100", "sigma=1", "o.c."]
    assert r"x\_y \& 50\% \textbackslash{}input\{a\} \textbar{} \$" in tables.to_latex(pivot)
    assert r"&lt;b&gt;x_y &amp; 50% \\input{a} \| \$" in tables.to_markdown(pivot)


def test_no_hydra_state_is_left_or_taken(tmp_path):
    run(n=3, results_dir=None)
    assert not GlobalHydra.instance().is_initialized()
    with initialize_config_dir(str(tmp_path), version_base=None):
        callers = GlobalHydra.instance().hydra
        run(n=3, results_dir=None)
        assert GlobalHydra.instance().hydra is callers


def test_mistakes_raise():
    for settings, message in [
        ({"sgma": 1}, "sigma"),
        ({"n": "a"}, "whole number"),
        ({"mesh": "tets"}, "tet"),
    ]:
        with pytest.raises(ValueError, match=message):
            run(settings, results_dir=None)


def test_the_solver_loads_no_laboratory():
    code = "import sys; from hcurl_emin import emin_solver; "
    code += "print({'hydra', 'pandas', 'matplotlib', 'altair'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
