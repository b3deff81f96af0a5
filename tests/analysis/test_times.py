"""The clock here is a count that only the test's own components advance."""

from dataclasses import dataclass

import numpy as np
import pytest
from dense import tiny

from hcurl_emin import components, emin_solver, stopwatch
from hcurl_emin.analysis import times, timings
from hcurl_emin.fem.grid import grid
from hcurl_emin.problems.from_mesh import problem_from_mesh
from hcurl_emin.solvers.direct import Direct
from hcurl_emin.solvers.rsamg import rsamg_solver


@dataclass
class Clock:
    now: float = 0.0

    def slowed(self, function, seconds):
        def call(*arguments):
            self.now += seconds
            return function(*arguments)

        return call


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    for module in stopwatch, times:
        monkeypatch.setattr(module, "perf_counter", lambda: clock.now)
    return clock


def test_each_second_lands_in_its_phase_and_level(clock):
    steps = []

    class Slow:
        def coarsen(self, level):
            return clock.slowed(components.SparseAggregation().coarsen, 1 + level.depth)(level)

        def start(self, level, constraint):
            return clock.slowed(components.Whitney().start, 10)(level, constraint)

        def minimize(self, *arguments):
            return clock.slowed(components.ProjectedJacobi().minimize, 100)(*arguments)

        def setup(self, level):
            relax = clock.slowed(components.SymmetricHiptmair().setup, 1000)(level)
            return clock.slowed(relax, 1 + level.depth)

        def iterate(self, *arguments):
            for norm in components.CG().iterate(*arguments):
                clock.slowed(steps.append, 7)(norm)
                yield norm

    class SlowSolve:
        def setup(self, level):
            return clock.slowed(clock.slowed(components.DirectSolve().setup, 5)(level), 3)

    class SlowTransfers:
        def setup(self, levels, relax, coarse_solve):
            late = [relax[0], clock.slowed(relax[1], 20)]
            return components.WCycle().setup(levels, late, coarse_solve)

    problem = tiny("natural", n=14)
    parts = dict.fromkeys(["coarsening", "start", "minimizer", "smoother", "krylov"], Slow())
    parts |= {"coarse_solver": SlowSolve(), "cycle": SlowTransfers()}
    ml = emin_solver(problem.A, problem.D, max_levels=3, max_coarse=1, reinforce=False, **parts)
    setup, table = clock.now, timings(ml)
    rows, count = {key: list(row) for key, row in table.iterrows() if row.any()}, len(steps)
    assert table.loc["setup"].to_numpy().sum() == setup
    assert rows == {
        ("setup", "coarsening"): [1, 2, 0],
        ("setup", "start"): [10, 10, 0],
        ("setup", "minimizer"): [100, 100, 0],
        ("setup", "smoother"): [1000, 1000, 0],
        ("setup", "coarse_solver"): [0, 0, 5],
        ("solve", "transfer"): [20 * count, 60 * count, 0],
        ("solve", "smoother"): [2 * count, 8 * count, 0],
        ("solve", "coarse_solver"): [0, 0, 6 * count],
        ("solve", "krylov"): [7 * count, 0, 0],
    }


@pytest.mark.parametrize("case", ["no conductor", "complex", "iron"])
def test_other_hierarchies(case):
    problem = tiny(case)
    ml = emin_solver(problem.A, problem.D, max_coarse=20)
    for each, made_by in (
        (ml, "constraint"),
        (ml.update(problem.A), "transfer"),
        (rsamg_solver(problem.A, problem.D, max_coarse=20), "transfer"),
        (emin_solver(problem.A, problem.D, max_levels=1), "matrix"),
    ):
        table = timings(each)
        assert list(table.columns) == list(range(len(each.levels)))
        assert table.loc[("setup", made_by), 0] > 0
        assert table.loc[("solve", "coarse_solver")].iloc[-1] > 0
        assert np.all(table.to_numpy() >= 0)


def test_a_solver_without_levels_is_refused():
    with pytest.raises(TypeError, match="need a multigrid hierarchy"):
        timings(Direct(tiny("natural").A, tiny("natural").D))


def test_a_reinforced_hierarchy():
    mesh = grid("tri", 40)
    iron = np.random.default_rng(0).random(mesh.cell_count) < 0.3
    problem = problem_from_mesh(mesh, reluctivity=np.where(iron, 1e-4, 1.0))
    ml = emin_solver(problem.A, problem.D)
    assert ml.is_reinforced
    table = timings(ml)
    assert {("setup", "reinforcement"), ("solve", "reinforcement")} <= set(table.index)
    assert np.all(table.to_numpy() >= 0)
