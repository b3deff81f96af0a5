import json

import pytest
from dense import preconditioned_eigenvalues, tiny
from support import ROOT

from hcurl_emin import emin_solver
from hcurl_emin.analysis import figures, slowest_mode, two_grid_factors
from hcurl_emin.solvers.direct import Direct


@pytest.mark.parametrize("case", ["dirichlet", "complex in air"])
def test_the_figures_are_those_of_the_tools(case):
    problem = tiny(case)
    ml = emin_solver(problem.A, problem.D, max_coarse=10)
    found, exact, factors = figures(ml), preconditioned_eigenvalues(ml), two_grid_factors(ml)
    assert json.loads(json.dumps(found, allow_nan=False)) == found
    expected = {
        "smallest_eigenvalue": abs(exact[0]),
        "largest_eigenvalue": abs(exact[-1]),
        "condition_number": abs(exact[-1] / exact[0]),
        "convergence_factor": abs(1 - exact).max(),
        "gradient_share": slowest_mode(ml).gradient_share,
        "two_grid_factor": factors.max(),
        "two_grid_factor.level_1": factors[1],
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.02)
    for stage in "setup_seconds.", "solve_seconds.":
        by_level = sum(v for name, v in found.items() if name.startswith(f"{stage}level_"))
        both = sum(v for name, v in found.items() if name.startswith(stage))
        assert both == pytest.approx(2 * by_level)


def test_figures_that_a_solver_lacks_are_left_out():
    problem = tiny("natural")
    direct = figures(Direct(problem.A, problem.D))
    assert len(direct) == 5
    assert direct["condition_number"] == pytest.approx(1)
    assert "two_grid_factor" not in figures(emin_solver(problem.A, problem.D, max_levels=1))


def test_the_code_of_the_how_to_page_gives_what_its_comments_say(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs/how-to/analyse.md").read_text(), {}
    exec(page.split("```python")[1].split("```")[0], names)
    assert f"from {names['values'][0]:.2g} to {names['values'][-1]:.2g}" in page
    assert "{:.2f} and {:.2f}".format(*names["factors"]) in page
    assert f"gradient_share is {names['mode'].gradient_share:.2f}" in page
    assert {path.name for path in tmp_path.iterdir()} == {"mode.png", "mode.vtu"}
