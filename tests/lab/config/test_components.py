"""A component's spellings, fields and columns."""

from dataclasses import dataclass, field
from enum import Enum
from typing import Literal

import numpy as np
import pytest
from support import noise

from hcurl_emin import components, load_results, run, sweep
from hcurl_emin.components import Chebyshev, ProjectedJacobi, VCycle
from hcurl_emin.lab import tables
from hcurl_emin.lab.config.composition import Composer
from hcurl_emin.lab.config.job import Job
from hcurl_emin.lab.dashboard.data import page_data
from hcurl_emin.problems.model import model_problem
from hcurl_emin.solvers.emin import emin_solver
from hcurl_emin.solvers.paper import paper_solver
from hcurl_emin.solvers.rsamg import rsamg_solver

COMPOSER = Composer()


def job(settings):
    return Job.of(*COMPOSER(settings))


@dataclass(frozen=True)
class Repeated:
    sweeps: int
    inner: object = Chebyshev(1)
    weights: tuple[float, ...] = field(default_factory=tuple)
    side: Literal["left", "right"] = "left"
    _table: object = None

    def setup(self, level):
        relax = self.inner.setup(level)
        return lambda x, b, reverse: [relax(x, b, reverse) for _ in range(self.sweeps)] and None


class Plain:
    def __init__(self, degree=1, secret=0):
        self.degree, self._extra = degree, secret

    def setup(self, level):
        self.diagonal = level.A.diagonal()
        return Chebyshev(self.degree + self._extra).setup(level)


@pytest.mark.parametrize(
    "spellings",
    [
        [{"omega": 0.3}, {"solver.minimizer.omega": 0.3}, {"solver.omega": 0.3}]
        + [{"solver.minimizer": ProjectedJacobi(0.3), "solver.minimizer.omega": 0.3}],
        [{"solver.sweeps": 3}, {"solver.smoother.sweeps": 3.0}],
        [{"solver.minimizer": "cg"}, {"solver/minimizer": "cg", "omega": 0.3}],
        [{"solver": "paper", k: v} for k, v in [("solver.cycle", "W"), ("solver/cycle", "W")]],
        [{"solver.smoother": Repeated(2)}, {"solver.smoother": Repeated, "solver.sweeps": 2}]
        + [{"solver.smoother": {"_target_": Repeated, "sweeps": 2}}]
        + [{"solver.smoother.sweeps": 2, "solver.smoother": Repeated(5)}],
    ],
)
def test_spellings_of_one_setting_are_one_run(spellings):
    names = {job(each).run_id for each in spellings}
    assert len(names) == 1
    assert job({"solver": spellings[0].get("solver")}).run_id not in names


@pytest.mark.parametrize(
    ("settings", "solver", "arguments"),
    [
        ({"solver.minimizer.omega": 0.2}, emin_solver, {"omega": 0.2}),
        ({"solver.smoother.sweeps": 3}, emin_solver, {"sweeps": 3}),
        ({"solver": "paper", "solver/cycle": "W"}, paper_solver, {"cycle": "W"}),
        ({"solver": "paper", "solver.cycle": VCycle()}, paper_solver, {"cycle": VCycle()}),
        ({"solver": "rsamg", "drop_tol": 0.05}, rsamg_solver, {"drop_tol": 0.05}),
        (
            {"solver": "rsamg", "solver.cycle.overcorrection": VCycle.overcorrection},
            rsamg_solver,
            {"cycle": VCycle()},
        ),
        (
            {"solver.smoother": Repeated(2), "solver.smoother.inner.degree": 2},
            emin_solver,
            {"smoother": Repeated(2, Chebyshev(2))},
        ),
    ],
)
def test_a_run_does_what_the_python_call_does(settings, solver, arguments):
    problem, chosen = model_problem(n=6), job(settings).solver
    ours, theirs = (
        solver(problem.A, problem.D, **each) for each in (chosen.arguments(), arguments)
    )
    r = noise(problem.A.shape[0])
    assert ours.components == theirs.components
    assert np.array_equal(ours.precondition(r), theirs.precondition(r))


@pytest.mark.parametrize("kind", components.SHORTHANDS)
def test_every_kind_has_its_group_and_takes_a_users_class(kind):
    for name in components.SHORTHANDS[kind]:
        assert job({f"solver/{kind}": name}).settings[f"solver.{kind}"] == name
    cls = components.SHORTHANDS[kind][name]
    mine = dataclass(frozen=True)(type("Mine", (cls,), {"__module__": "__main__"}))
    ours, theirs = (run({f"solver.{kind}": c}, n=6, results_dir=None) for c in (cls, mine))
    assert theirs[f"solver.{kind}"] == "__main__.Mine"
    assert theirs["cg_iterations"] == ours["cg_iterations"] > 1


def test_fields_are_columns_and_flat_keys_echo_them():
    settings = job({"solver.smoother": Repeated(2), "solver.smoother.weights": [1, 2]}).settings
    assert {
        k.removeprefix("solver.smoother"): v for k, v in settings.items() if "smoother" in k
    } == {
        "": f"{__name__}.Repeated",
        ".sweeps": 2,
        ".inner": "chebyshev",
        ".inner.degree": 1,
        ".weights": [1.0, 2.0],
        ".side": "left",
    }
    assert settings["solver.sweeps"] == 2
    assert (
        job({"solver.smoother": "chebyshev", "solver.sweeps": 2}).settings["solver.sweeps"] is None
    )


def test_a_field_may_hold_a_function_an_array_or_a_member_of_an_enum():
    @dataclass(frozen=True)
    class Holder(Chebyshev):
        held: object = None
        day: Enum("Day", "MONDAY FRIDAY") = None

    values = [np.sqrt, np.cbrt, lambda x: x, lambda x: -x, np.arange(3), np.ones(3), range(3)]
    names = [job({"solver.smoother": Holder(held=value)}).run_id for value in values * 2]
    assert len(set(names)) == len(values)
    chosen = job({"solver.smoother": Holder, "solver.smoother.day": "FRIDAY"})
    assert chosen.solver.arguments()["smoother"].day.value == 2
    assert chosen.settings["solver.smoother.day"] == "FRIDAY"


def test_objects_that_differ_out_of_sight_are_different_runs(tmp_path):
    smoothers = [Plain(1), Plain(2), Plain(1, secret=2)]
    smoothers += [Repeated(1, _table=np.arange(k)) for k in (2, 3)]
    for _ in range(2):
        runs = sweep({"solver.smoother": smoothers}, n=6, results_dir=tmp_path)
    assert len(load_results(tmp_path)) == 5
    assert list(runs["solver.smoother.degree"][:3]) == [1, 2, 1]
    assert runs["cg_iterations"][:3].nunique() == 3


@pytest.mark.parametrize(
    ("smoother", "more", "message"),
    [
        ("chebyshev", {"degre": 2}, r"smoother=chebyshev. Did you mean solver.smoother.degree\?"),
        ("chebyshev", {"degree": "two"}, "degree='two' is not possible. It must be a whole number"),
        ("chebychev", {}, "one of: auto, .*chebyshev.* or a class with its module"),
        (Repeated, {}, "needs a value for solver.smoother.sweeps"),
        (Repeated(1), {"side": "up"}, "one of: left, right"),
        (Repeated(1), {"weights": ["a"]}, "a list, each item a number"),
        (Repeated(1), {"_table": 1}, "solver.smoother._table is not a key"),
        (Plain(), {"degree": 2}, "Give the class in place of the object"),
        ("hcurl_emin.relaxation.chebyshev.Cheby", {}, "has no Cheby. It defines: Chebyshev"),
    ],
)
def test_mistakes_list_what_is_right(smoother, more, message):
    with pytest.raises(ValueError, match=message):
        job({"solver.smoother": smoother} | {f"solver.smoother.{k}": v for k, v in more.items()})


def test_two_spellings_may_not_disagree():
    with pytest.raises(ValueError, match="omega=0.3 and solver.minimizer.omega=0.4 are the same"):
        job({"omega": 0.3, "solver.minimizer.omega": 0.4})


@pytest.mark.parametrize("spelling", ["omega", "solver.minimizer.omega"])
def test_two_spellings_are_one_setting_to_compare_and_the_dashboard(tmp_path, spelling):
    shared = {"n": 6, "seed": [0, 1], "results_dir": tmp_path}
    sweep(omega=[0.2, 0.4], **shared)
    sweep({"solver.minimizer.omega": [0.4, 0.6]}, **shared)
    runs = load_results(tmp_path)
    assert [menu["name"] for menu in page_data(runs)["settings"]] == ["omega", "seed"]
    pairs = tables.compare(runs, spelling, baseline=0.4)["pairs"]
    assert dict(pairs) == {0.2: 2, 0.4: 2, 0.6: 2}
