import json

import pytest
from support import ROOT

from hcurl_emin import run
from hcurl_emin.lab.tables.defaults import default_settings
from hcurl_emin.lab.tables.settings import asked_settings

SOLVERS = [path.stem for path in (ROOT / "configs/solver").glob("*.yaml")]


@pytest.mark.parametrize("solver", sorted(set(SOLVERS) - {"hypre_ams"}))
def test_the_defaults_are_those_of_a_run(solver):
    row = run(solver=solver, n=4, results_dir=None)
    asked = asked_settings(row.to_frame().T).iloc[0].dropna()
    defaults = default_settings("problem", "model") | default_settings("solver", solver)
    names = [name for name in asked.index if name in defaults and name not in ("n", "threads")]
    assert {"mesh", "sigma", "rtol"} < set(names)
    assert {name: asked[name] for name in names} == {name: defaults[name] for name in names}
    assert len(json.loads(row["level_table"])) == row["levels"]


def test_a_name_that_is_not_ours_has_no_defaults():
    assert default_settings("solver", "../config") == default_settings("solver", "mine") == {}
