import json
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread
from planted import confounded, grid, record, table
from playwright.sync_api import expect, sync_playwright
from support import ROOT

from hcurl_emin import load_results
from hcurl_emin.lab import tables
from hcurl_emin.lab.dashboard import Dashboard

HOSTILE = "</script><script>document.title='taken'</script><img src=x>'\""
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens runs or a file at a laptop's size, and fails on any error or use of the network."""
    page, faults = browser.new_page(viewport={"width": 1280, "height": 720}, offline=True), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
    expect.set_options(timeout=30_000)

    def open_(runs):
        path = runs if isinstance(runs, Path) else tmp_path / "page.html"
        if path is not runs:
            Dashboard(runs).save(path)
        page.goto(path.as_uri())
        assert not faults
        return page

    yield open_
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280
    page.close()
    assert not faults


def column(page, title):
    titles = [text.strip(" ▲▼") for text in page.locator("#table th").all_inner_texts()]
    return page.locator(f"#table td:nth-child({titles.index(title) + 1})").all_inner_texts()


def heights(page, chart):
    lines = page.locator(f"#{chart} .series").evaluate_all(
        "lines => lines.map(line => [...line.points].map(point => point.y))"
    )
    assert lines
    return lines


def test_it_opens_on_the_real_effect_and_not_on_the_confounder(opened):
    page = opened(confounded())
    cycle, omega = (page.locator("summary", has_text=name) for name in ("cycle", "omega"))
    expect(cycle).to_have_text("solver.cycle matters: 0.5× from V to W.")
    expect(omega).to_have_text("omega does not matter: no change (6 pairs).")
    expect(page.locator(".winner b")).to_have_text("omega=0.5, solver.cycle=W")
    for element in (cycle, omega, page.locator(".winner")):
        expect(element).to_be_in_viewport()
    expect(page.locator("#against svg")).to_contain_text("against omegaHeld at n=40")
    assert [len(set(line)) for line in heights(page, "against")] == [1, 1]
    assert (
        sorted(page.locator("#heat-map .cell text").all_text_contents()) == ["20"] * 4 + ["28"] * 4
    )
    assert [len(line) for line in heights(page, "iterations")] == [3] * 8

    page.select_option("[name=metric]", label="relative residual")
    expect(page.locator("#effects h2")).to_have_text("Which settings mattered for CG iterations")
    page.select_option("[name=metric]", label="setup + solve, s")
    expect(omega).not_to_contain_text("matters")
    expect(cycle).to_contain_text("matters")
    page.select_option("[name=only-mesh]", label="quad")
    expect(omega).to_have_count(0)
    expect(page.locator("#counts")).to_contain_text("6 of 32 runs")


def test_a_mean_does_not_hide_a_large_effect_on_one_problem(opened):
    runs = table(grid(sigma=list(range(1, 31)), omega=[0.5, 0.9]))
    runs.loc[1, "cg_iterations"] *= 2
    omega = opened(runs).locator("summary", has_text="omega")
    expect(omega).to_have_text("omega matters in some cases: as much as 2× from 0.5 to 0.9.")


@pytest.mark.parametrize("repeats", [1, 3])
def test_the_page_and_the_table_compare_alike(opened, repeats):
    axes = {"solver.cycle": ["V", "W"], "omega": [0.3, 0.5, 0.9], "n": [10, 20, 30]}
    runs = table(grid(axes, repeat=list(range(repeats))))
    runs["cg_iterations"] += np.random.default_rng(0).integers(0, 2, len(runs))
    runs.loc[[0, 7], "status"] = "stagnated"
    page, names = opened(runs), ["ratio", "low", "high", "pairs", "failed", "noise"]
    for setting, metric in np.broadcast(np.c_[list(axes)], ["cg_iterations", "total_seconds"]):
        rows = page.evaluate(
            "([name, metric]) => "
            "compare(ALL_RUNS, SETTINGS.find(s => s.name === name), METRICS[metric])",
            [str(setting), str(metric)],
        )
        values = axes[setting]
        expected = tables.compare(runs, setting, values[rows[0]["baseline"]], metric)
        assert len(rows) == len(values) - 1
        for row in rows:
            ours = expected.loc[values[row["code"]]]
            figures = pytest.approx(list(ours[names]), rel=1e-4, nan_ok=True)
            assert ([row[name] for name in names], row["verdict"]) == (figures, ours["verdict"])


def test_the_table_sorts_and_filters_and_a_run_shows_its_details(opened):
    own = {"solver.smoother": "mine.Jacobi", "solver.smoother.weight": 0.3, "experiment": HOSTILE}
    points = grid({"solver.smoother": "auto"}, mesh=["tet", "hex"], n=[9, 10, 100])
    page = opened(table(points, record(own, status="stagnated", message=HOSTILE)))
    assert column(page, "solver.smoother")[0] == "mine.Jacobi"
    page.locator("#table tbody tr").first.click()
    expect(page.locator("#message")).to_have_text(f"stagnated: {HOSTILE}")
    expect(page.locator("#command")).to_contain_text("solver.smoother._target_=mine.Jacobi")
    expect(page.locator("#command")).to_be_in_viewport()
    expect(page.locator("#levels tr").last.locator("td")).to_have_text(["1", "350", "50", "7,000"])
    assert page.title() == "hcurl_emin runs"
    page.get_by_role("button", name="Close").click()

    for expected in (["9", "10", "9"], ["100", "100", "10"]):
        page.locator("#table").get_by_role("button", name="edges").click()
        assert column(page, "n")[:3] == expected
    page.fill("[name=search]", "hex n=10")
    assert column(page, "edges") == ["4,000"]
    expect(page.locator("#histories polyline[data-run]")).to_have_count(1)


def test_a_box_and_a_click_select_runs(opened):
    page = opened(table(grid(mesh=["tet", "quad"], n=[10, 20, 40])))
    page.locator("#iterations").scroll_into_view_if_needed()
    axes = page.locator("#iterations .axes").bounding_box()
    page.mouse.move(axes["x"] + 1, axes["y"] + 1)
    page.mouse.down()
    page.mouse.move(axes["x"] + axes["width"], axes["y"] + axes["height"] / 2, steps=3)
    page.mouse.up()
    assert column(page, "mesh") == ["tet"] * 3
    page.get_by_role("button", name="Clear the selection").click()
    assert len(column(page, "mesh")) == 6
    page.locator("#iterations path[data-run='4']").click()
    expect(page.locator("#run b")).to_have_text("mesh=quad, n=20")


def test_a_chart_is_saved_as_svg_and_png(opened):
    page, files = opened(confounded()), {}
    for name in ("SVG", "PNG"):
        with page.expect_download() as download:
            page.locator("#iterations").get_by_role("button", name=name).click()
        files[name] = download.value.path()
    assert "Held at omega=0.5." in "".join(ElementTree.parse(files["SVG"]).getroot().itertext())
    with files["PNG"].open("rb") as file:
        pixels = imread(file)
    assert pixels.shape[1] == 1200
    assert 0.01 < (pixels[..., :3] < 0.9).mean() < 0.5


def test_five_thousand_runs_inside_a_notebook(opened, tmp_path):
    axes = {"solver.cycle": ["V", "W"], "omega": list(np.linspace(0.1, 1, 25))}
    runs = table(grid(axes, mesh=["tet", "hex"], n=[10, 20, 30, 40, 50], sigma=list(range(1, 11))))
    (tmp_path / "inline.html").write_text(Dashboard(runs)._repr_html_(), encoding="utf-8")
    page = opened(tmp_path / "inline.html").frame_locator("iframe")
    expect(page.locator("#pages")).to_contain_text("5,000 runs, page 1 of 334")
    expect(page.locator(".matters b")).to_have_text(["solver.cycle", "mesh", "n"])
    page.get_by_role("button", name="Next").click()
    expect(page.locator("#pages")).to_contain_text("page 2 of")


def test_trials_of_a_tuning_are_shown_but_not_joined(opened):
    values = np.random.default_rng(0).random((30, 2))
    page = opened(table([{"omega": omega, "drop_tol": tol} for omega, tol in values]))
    expect(page.locator("summary").first).to_contain_text("no two runs differ in it alone")
    expect(page.locator("#against path[data-run]")).to_have_count(30)
    expect(page.locator("#against .series")).to_have_count(0)
    expect(page.locator(".winner")).to_contain_text("No clear winner")


def test_one_run_only_a_failed_one_and_none(opened):
    runs = load_results(ROOT / "tests/stored/format_1")
    expect(opened(runs[runs["n"] == 6]).locator(".winner")).to_contain_text("CG iterations: 13")
    assert column(opened(runs[runs["n"] == 1]), "message")[0].startswith("n must be a whole")
    page = opened(runs)
    page.select_option("[name=only-n]", label="6")
    page.select_option("[name=only-status]", label="error")
    expect(page.locator("#best")).to_contain_text("No run passes the filters.")


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces the cap")
def test_the_command_compares_folders_under_a_cap_on_address_space(opened, tmp_path):
    for name, count in (("before", 20), ("after", 10)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "run.json").write_text(json.dumps(record({}, cg_iterations=count)))
    script = Path(sys.executable).with_name("hcurl-emin-dashboard")
    capped = ["sh", "-c", 'ulimit -v 6000000 && exec "$@"', "sh", script, "before", "after"]
    subprocess.run(capped, cwd=tmp_path, check=True)
    summary = opened(tmp_path / "dashboard.html").locator("#effects summary")
    expect(summary).to_have_text("folder matters: 2× from after to before.")
