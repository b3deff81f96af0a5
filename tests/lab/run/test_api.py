import subprocess
import sys

import pytest
from hydra import initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from support import ROOT

from hcurl_emin import run, sweep
from hcurl_emin.lab.run import api
from hcurl_emin.problems.model import model_problem
from hcurl_emin.solvers.direct import Direct


@pytest.mark.parametrize(
    "path", sorted((ROOT / "configs/experiment").iterdir()), ids=lambda p: p.stem
)
def test_every_experiment_converges_on_several_levels(path):
    axes = api.axes_of({"experiment": path.stem}, api.Composer())
    # The smallest nested grids that have more edges than a coarsest level.
    sizes = {mesh: 19 if mesh in ("tri", "quad") else 7 for mesh in axes.get("mesh", ["tet"])}
    for mesh, n in sizes.items():
        runs = sweep(experiment=path.stem, mesh=mesh, n=n, problem="model", results_dir=None)
        assert set(runs["experiment"]) == {path.stem}
        assert set(runs["status"]) == {"converged"}
        multigrid = runs[~runs["solver"].isin(["auxiliary", "relaxation", "direct"])]
        assert multigrid["levels"].min() >= 2
        for key in axes.keys() - {"experiment", "mesh", "n", "problem"}:
            assert set(runs[key]) == set(axes[key])
            assert runs.groupby(key)["relative_residual"].first().nunique() > 1


def test_a_problem_and_a_solver_may_be_functions():
    def strip(*, n: int = 5, length: float = 2.0):
        return model_problem(mesh="quad", n=n, stretch=length)

    runs = sweep({"problem.length": [1, 3]}, problem=strip, solver=Direct, n=4, results_dir=None)
    assert list(runs["problem.length"]) == [1, 3]
    assert set(runs["edges"]) == {24}
    assert set(runs["solver"]) == {"hcurl_emin.solvers.direct.Direct"}


def test_progress_tells_the_time_left(monkeypatch, capsys):
    clock = iter(range(0, 1000, 20))
    monkeypatch.setattr(api, "perf_counter", lambda: next(clock))
    sweep(n=3, seed=range(3), progress=True, results_dir=None)
    ends = [line.partition(";")[2] for line in capsys.readouterr().out.splitlines() if "[" in line]
    assert ends == [" about 40 s left", " about 20 s left", ""]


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
        ({"smoother": "split"}, "Did you mean solver.smoother"),
        ({"solver/smother": "split"}, "Did you mean solver/smoother"),
        ({"n": "a"}, "whole number"),
        ({"mesh": "tets"}, "tet"),
    ]:
        with pytest.raises(ValueError, match=message):
            run(settings, results_dir=None)


def test_the_solver_loads_no_laboratory():
    code = "import sys; from hcurl_emin import emin_solver; "
    code += "print({'hydra', 'pandas', 'matplotlib', 'altair'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
