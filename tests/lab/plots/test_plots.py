import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import LineCollection, PathCollection
from planted import ITERATIONS, confounded, grid, record, table
from support import ROOT

from hcurl_emin import load_results
from hcurl_emin.lab import plots
from hcurl_emin.lab.tables.results import runs_table


def curves(axes):
    return [list(line.get_ydata()) for line in axes.lines]


def drawn(axes, kind):
    return [each for each in axes.collections if isinstance(each, kind)]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize("options", [{}, {"hue": "mesh"}, {"col": "n"}, {"hue": "solver.cycle"}])
def test_no_line_suggests_that_omega_matters(options):
    figure = plots.against(confounded(), "omega", **options)
    assert sorted(c for axes in figure.axes for c in curves(axes)) == [[20] * 4, [28] * 4]
    assert "Not shown: 22 of 32 runs" in figure.get_supxlabel()


def test_the_real_effect_shows_on_each_mesh():
    figure = plots.scaling(confounded())
    assert legend(figure) == ["solver.cycle=V", "solver.cycle=W"]
    for axes in figure.axes[:4]:
        V = ITERATIONS[axes.get_title().removeprefix("mesh=")] + np.array([0, 2, 4])
        assert [c for c in curves(axes) if len(c) > 1] == [list(V), list(V / 2)]
    assert curves(figure.axes[4])[0][0] == pytest.approx(1 + 0.1 * ITERATIONS["hex"], rel=0.2)


def test_too_many_settings_are_held_at_stated_values():
    runs = table(grid(omega=[0.3, 0.5], n=list(range(10, 30)), sigma=list(range(1, 13))))
    figure = plots.against(runs, "omega")
    assert "Held at" in figure.get_supxlabel()
    assert 1 <= len(curves(figure.axes[0])) <= 8
    assert all(first == last for first, last in curves(figure.axes[0]))


def test_trials_that_differ_in_several_settings_are_not_joined():
    values = np.random.default_rng(0).random((30, 2))
    figure = plots.against(table([{"omega": w, "drop_tol": t} for w, t in values]), "omega")
    assert curves(figure.axes[0]) == [[24]] * 30
    assert "also differ in drop_tol" in figure.get_supxlabel()


def test_repeats_give_bars_and_failures_crosses():
    failed = [
        record({"omega": 0.7}, status="stagnated", total_seconds=9),
        record({"omega": 0.9}, status="error", message="no"),
    ]
    runs = table(grid(omega=0.3, repeat=[0, 1, 2]), *failed)
    runs.loc[:2, "total_seconds"] = [1, 2, 6]
    axes = plots.against(runs, "omega", "total_seconds").axes[0]
    assert curves(axes) == [[2]]
    assert drawn(axes, LineCollection)[0].get_segments()[0].tolist() == [[0.3, 1], [0.3, 6]]
    assert [marks.get_offsets()[0, 0] for marks in drawn(axes, PathCollection)] == [0.7, 0.9]
    assert axes.get_xlim()[1] > 0.9


def test_a_heat_map_pools_nothing():
    figure = plots.heat_map(confounded(), "omega", "mesh")
    cells = figure.axes[0].images[0].get_array()
    assert [set(row.compressed()) for row in cells] == [{20}, {12}, {28}, {16}]
    assert "Held at n=40, solver.cycle=V" in figure.get_supxlabel()


def test_each_run_has_its_history():
    runs = table(grid(repeat=[0, 1]), record({"omega": 9}, status="stagnated"))
    figure = plots.convergence(runs)
    assert [line.get_linestyle() for line in figure.axes[0].lines] == ["-", "-", "--"]
    assert legend(figure) == ["omega=0.5", "omega=9 (stagnated)"]


def test_the_tables_of_levels_and_residuals_can_be_plotted():
    folder = ROOT / "tests/stored/format_1"
    levels = plots.against(load_results(folder, "levels"), "level", "edges")
    assert curves(levels.axes[0]) == [[1115, 45]]
    residuals = load_results(folder, "residuals")
    history = plots.against(residuals, "iteration", "residual")
    assert curves(history.axes[0]) == [list(residuals["residual"])]


def test_bars_stack_the_solve_on_the_setup():
    runs = table(grid(mesh=["hex", "tet"], omega=[0.3, 0.5]))
    for axes, (mesh, part) in zip(plots.time_bars(runs).axes, runs.groupby("mesh"), strict=True):
        assert axes.get_title() == f"mesh={mesh}"
        solves = [(bar.get_x(), bar.get_width()) for bar in axes.patches[1::2]]
        assert np.allclose(solves, part[["setup_seconds", "solve_seconds"]])


def test_a_profile_counts_only_shared_problems_and_no_failure():
    seconds = {("a", 10): 1, ("b", 10): 3, ("a", 20): 4, ("b", 20): 2, ("a", 30): 1, ("a", 40): 1}
    records = [record({"solver": s, "n": n}, total_seconds=t) for (s, n), t in seconds.items()]
    records.append(record({"solver": "b", "n": 30}, status="stagnated", total_seconds=0.1))
    a, b = plots.performance_profile(runs_table(records)).axes[0].lines
    assert np.allclose(a.get_xydata()[1:-1], [[1, 1 / 3], [1, 2 / 3], [2, 1]])
    assert np.allclose(b.get_xydata()[1:-1], [[1, 1 / 3], [3, 2 / 3]])
    assert b.get_label() == "solver=b (1 failed)"
    with pytest.raises(ValueError, match="No two runs differ in solver alone"):
        plots.performance_profile(confounded())


def test_beside_the_paper_each_method_has_its_points():
    cells = pd.read_csv(ROOT / "results/paper_tables.csv")
    figure = plots.beside_paper(pd.concat(cells.assign(solver=name) for name in "ab"))
    assert legend(figure) == ["solver=a", "solver=b"]
    areas = [drawn(axes, PathCollection)[0].get_sizes() for axes in figure.axes]
    assert sum(map(sum, areas)) == len(cells) * min(map(min, areas))


@pytest.mark.parametrize("rows", [["error"], ["error", "converged"]])
def test_stored_rows_with_errors_and_odd_text_can_be_saved(rows):
    runs = load_results(ROOT / "tests/stored/format_1").assign(mesh=r"$\odd{$")
    runs = runs[runs["status"].isin(rows)]
    for figure in (
        plots.against(runs, "n", hue="mesh"),
        plots.heat_map(runs, "n", "mesh"),
        plots.convergence(runs),
        plots.time_bars(runs),
    ):
        figure.savefig(file := io.BytesIO(), format="pdf")
        assert file.getvalue().startswith(b"%PDF")
