import numpy as np
import pandas as pd
import pytest
from planted import W_CYCLE_GAIN, confounded, grid, record, table
from scipy import stats

from hcurl_emin.lab import tables
from hcurl_emin.lab.tables.results import runs_table


def test_only_the_real_effect_is_found():
    runs = confounded()
    pooled = runs.groupby("omega")["cg_iterations"].median()
    assert pooled[0.5] < 0.7 * pooled[0.3]
    omega = tables.compare(runs, "omega", baseline=0.5)
    assert list(omega.index) == [0.1, 0.3, 0.5, 0.9]
    assert (list(omega["ratio"]), list(omega["pairs"])) == ([1] * 4, [2] * 4)
    cycle = tables.compare(runs, "solver.cycle", baseline="V").loc["W"]
    assert cycle["ratio"] == pytest.approx(W_CYCLE_GAIN)
    assert (cycle["pairs"], cycle["verdict"]) == (12, "lower")


def test_the_figures_are_those_of_scipy():
    times = np.random.default_rng(0).lognormal(0, 0.3, (6, 2))
    runs = table(grid(n=list(range(5, 11)), omega=[0.3, 0.5])).assign(total_seconds=times.ravel())
    row, ratios = tables.compare(runs, "omega", 0.5, "total_seconds").loc[0.3], np.divide(*times.T)
    interval = stats.ttest_1samp(np.log(ratios), 0).confidence_interval(0.99)
    assert list(row[["ratio", "spread", "low", "high", "noise"]]) == pytest.approx(
        [stats.gmean(ratios), stats.gstd(ratios), min(ratios), max(ratios)]
        + [np.exp((interval.high - interval.low) / 2)]
    )


def test_a_time_within_the_noise_says_so():
    axes = {"solver.cycle": ["V", "W"], "omega": [0.3, 0.5], "repeat": list(range(5))}
    runs = table(grid(axes))
    omega = tables.compare(runs, "omega", 0.5, "total_seconds").loc[0.3]
    assert (omega["verdict"], omega["pairs"]) == ("within noise", 2)
    cycle = tables.compare(runs, "solver.cycle", "V", "total_seconds")
    assert cycle.at["W", "verdict"] == "lower"
    once = tables.compare(runs[runs["repeat"] == 0], "solver.cycle", "V", "total_seconds")
    assert once.at["W", "verdict"] == "noise unknown"


def test_one_iteration_is_no_effect():
    runs = table(grid(omega=[0.3, 0.5, 0.7])).assign(cg_iterations=[9, 8, 10])
    verdicts = list(tables.compare(runs, "omega", 0.5)["verdict"])
    assert verdicts == ["within one iteration", "baseline", "higher"]


def test_failures_are_counted_and_give_no_ratio():
    runs = table(
        [*grid(n=[10, 20, 30]), {"omega": 0.9}, {"omega": 0.7, "n": 99}],
        record({"omega": 0.9, "n": 20}, status="max_iterations", cg_iterations=2),
        record({"omega": 0.9, "n": 30}, status="error", message="out of memory"),
    )
    compared = tables.compare(runs, "omega", 0.5)
    assert list(compared.loc[0.9, ["ratio", "pairs", "failed", "baseline_failed"]]) == [1, 1, 2, 0]
    assert list(compared.loc[0.7, ["pairs", "verdict"]]) == [0, "no pairs"]
    assert tables.compare(runs, "omega", 0.9).at[0.5, "baseline_failed"] == 2


def test_solvers_are_paired_at_their_defaults_or_where_both_were_swept():
    def ratio_and_pairs(*cases):
        runs = runs_table(
            [record({"solver": s, "drop_tol": tol}, cg_iterations=k) for s, tol, k in cases]
        )
        return tuple(tables.compare(runs, "solver", "emin").loc["paper", ["ratio", "pairs"]])

    emin = [("emin", 0.0, 40), ("emin", 0.02, 10), ("emin", 0.3, 80)]
    assert ratio_and_pairs(*emin, ("paper", 0.0, 20)) == pytest.approx((2, 1))
    assert ratio_and_pairs(*emin, ("paper", 0.3, 20)) == pytest.approx((0.25, 1))
    assert ratio_and_pairs(*emin, ("paper", 0.0, 20), ("paper", 0.02, 5)) == pytest.approx((0.5, 2))


def test_a_component_brings_settings_that_another_lacks():
    own = {"solver.smoother": "mine.Jacobi", "solver.smoother.weight": [0.3, 0.6]}
    runs = table(grid(own, n=[10, 20]) + grid({"solver.smoother": "auto"}, n=[10, 20]))
    runs["cg_iterations"] *= (10 * runs["solver.smoother.weight"]).fillna(1)
    smoother = tables.compare(runs, "solver.smoother", "auto").loc["mine.Jacobi"]
    assert smoother["ratio"] == pytest.approx(3)
    assert (smoother["pairs"], smoother["held"]) == (2, "solver.smoother.weight=0.3")
    weight = tables.compare(runs, "solver.smoother.weight", 0.3)
    assert dict(weight["ratio"]) == pytest.approx({0.3: 1, 0.6: 2})


def test_runs_are_alike_by_what_was_asked():
    effect = {"solver.sweeps": 2, "asked.solver.sweeps": 1, "decided.reinforced": True}
    runs = runs_table(
        [
            record({"problem.boundary": "natural", "solver.sweeps": 1}),
            record({"problem.boundary": "dirichlet", "solver.sweeps": 1}, **effect),
        ]
    )
    assert list(tables.compare(runs, "problem.boundary")["pairs"]) == [1, 1]


def test_a_field_that_echoes_a_keyword_does_not_part_runs():
    points = [{"omega": w, "solver.minimizer.omega": w} for w in (0.3, 0.5)]
    runs = table([point | {"solver.minimizer": "jacobi"} for point in points])
    assert tables.compare(runs, "omega", 0.5).at[0.3, "pairs"] == 1


def test_an_older_row_has_the_default_of_a_newer_setting_but_null_is_null():
    def pairs(newer):
        runs = table([{"omega": 0.3}, {"omega": 0.5, "solver.reinforce": newer}])
        return tables.compare(runs, "omega", 0.5).at[0.3, "pairs"]

    assert [pairs(True), pairs(False)] == [1, 0]
    runs = table(grid({"solver.reinforce": [True, None]}))
    assert list(tables.compare(runs, "solver.reinforce", True)["pairs"]) == [1, 1]


def test_a_keyword_that_an_older_row_did_not_read_does_not_part_it_from_a_newer():
    older, newer = {"n": 10, "omega": 0.5}, {"n": 20, "omega": None}
    runs = table([point | {"solver.minimizer": "cg"} for point in (older, newer)])
    assert list(tables.compare(runs, "n")["pairs"]) == [1, 1]


def test_folders_part_runs_only_if_they_hold_the_same_ones():
    before = table(grid(omega=[0.3, 0.5])).assign(folder=["a", "b"])
    assert tables.compare(before, "omega", 0.5).at[0.3, "pairs"] == 1
    after = before.assign(folder="after", cg_iterations=12)
    runs = pd.concat([before.assign(folder="before"), after])
    assert tables.compare(runs, "omega", 0.5).at[0.3, "pairs"] == 2
    assert tables.compare(runs, "folder", "before").at["after", "ratio"] == pytest.approx(0.5)


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["omgea"], "Did you mean omega"),
        (["cycle"], "Did you mean solver.cycle"),
        (["omega", 0.4], "Choose a baseline from: 0.1, 0.3"),
        (["omega", 0.5, "status"], "holds no numbers"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        tables.compare(confounded(), *arguments)


def test_an_exported_comparison_keeps_its_setting():
    assert tables.to_markdown(tables.compare(confounded(), "omega")).startswith("| omega | ratio")
