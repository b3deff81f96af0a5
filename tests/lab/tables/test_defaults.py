import json

import pytest

from hcurl_emin import run
from hcurl_emin.lab.dashboard.command import repeat_commands
from hcurl_emin.lab.tables.defaults import default_settings
from hcurl_emin.lab.tables.settings import asked_settings


@pytest.mark.parametrize("solver", ["emin", "paper", "rsamg", "auxiliary", "direct"])
def test_the_defaults_are_those_of_a_run(solver):
    row = run(solver=solver, n=4, results_dir=None)
    asked = asked_settings(row.to_frame().T).iloc[0].dropna()
    defaults = default_settings("problem", "model") | default_settings("solver", solver)
    names = [name for name in asked.index if name in defaults and name not in ("n", "threads")]
    assert {"mesh", "sigma", "rtol"} < set(names)
    assert {name: asked[name] for name in names} == {name: defaults[name] for name in names}
    assert repeat_commands(row.to_frame().T) == [
        "hcurl-emin" + f" solver={solver}" * (solver != "emin") + " n=4"
    ]
    assert len(json.loads(row["level_table"])) == row["levels"]


def test_a_name_that_is_not_ours_has_no_defaults():
    assert default_settings("solver", "../config") == default_settings("solver", "mine") == {}
