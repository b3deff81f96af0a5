import json

import pandas as pd
import pytest
from support import ROOT

from hcurl_emin import load_results, run, sweep
from hcurl_emin.lab import tables

HOSTILE = "=1+1 </script><b>x_y & 50% \\input{a} | $"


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
    runs = sweep(n=[6, 8], results_dir=tmp_path).set_index("n")
    residuals, levels = load_results(tmp_path, "residuals"), load_results(tmp_path, "levels")
    assert dict(residuals.groupby("n")["iteration"].max()) == dict(runs["cg_iterations"])
    assert dict(residuals.groupby("n")["residual"].last()) == pytest.approx(
        dict(runs["relative_residual"])
    )
    assert dict(levels.groupby("n").size()) == dict(runs["levels"]) and runs["levels"].min() > 1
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
