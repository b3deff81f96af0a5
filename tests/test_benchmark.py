"""The benchmark's choice of parts, and a small run of it. No time is judged here."""

import os
from unittest.mock import patch

import pandas as pd
import pytest
from support import ROOT

from hcurl_emin.peers import hypre_library

with patch.dict(os.environ):  # it sets the threads of libraries that later tests start
    import benchmark


def test_names_choose_parts_and_cases():
    def chosen(*names):
        return benchmark.chosen(benchmark.PARTS, list(names))

    assert list(chosen()) == list(benchmark.PARTS)
    assert chosen("tet37") == {"suite": ["tet37"]}
    assert chosen("growth", "complex", "yoke") == {"growth": ["yoke"], "complex": ["yoke"]}
    with pytest.raises(ValueError, match="earth90k"):
        chosen("earth", "yoke")


@pytest.mark.skipif(not hypre_library.is_installed(), reason="hypre is not installed")
def test_a_small_device_runs_beside_ams(tmp_path, capsys):
    pytest.importorskip("netgen")
    benchmark.main(["devices", "yoke", "--small", "-o", str(tmp_path / "table.csv")])
    table = pd.read_csv(tmp_path / "table.csv")
    assert len(table) == 4 * 3
    assert table["converged"].all() and table["ams_converged"].all()
    assert "12 of 12 cases" in capsys.readouterr().out


def test_a_checkout_takes_its_own_iterations(tmp_path):
    output = str(tmp_path / "table.csv")
    benchmark.main(["--against", str(ROOT), "tri244", "--small", "--repeats", "1", "-o", output])
    row = pd.read_csv(output).iloc[0]
    assert row["iterations"] == row["other_iterations"] > 0
