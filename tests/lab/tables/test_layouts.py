import pytest
from planted import grid, record, table

from hcurl_emin.lab import tables


@pytest.mark.parametrize("name, values", [("rtol", [1e-4, 1e-8]), ("seed", [0, 1])])
def test_a_cell_holds_only_repeats(name, values):
    runs = table(grid({name: values}, repeat=[0, 1, 2])).assign(cg_iterations=[4, 5, 9, 7, 8, 20])
    layout = tables.paper_layout(runs)
    assert dict(zip(layout[name], layout["sigma=1"], strict=True)) == dict(
        zip(values, "58", strict=True)
    )


def test_failures_stay_in_their_row():
    failed = [
        record({"sigma": 2}, status="stagnated"),
        record({"sigma": 3}, status="error", message=""),
    ]
    layout = tables.paper_layout(table([{}], *failed))
    assert layout[["sigma=1", "sigma=2", "sigma=3"]].to_numpy().tolist() == [["24", "24*", "error"]]


def test_a_summary_names_settings_that_vary_together_but_not_a_solvers_own():
    def head(*points):
        return tables.summary(table(points)).split(" status")[0].split()

    assert head({"omega": 0.3}, {"solver.cycle": "W"}) == ["omega", "solver.cycle"]
    assert head({"drop_tol": 0.02}, {"solver": "rsamg", "drop_tol": 0.0, "omega": None}) == [
        "solver"
    ]
