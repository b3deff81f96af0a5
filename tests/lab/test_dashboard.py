import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from hcurl_emin import load_results, sweep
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
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    sweep(mesh="tri", n=[15, 28], omega=[0.3, 0.5], solver=["emin", "paper"], results_dir=folder)
    with pytest.warns(UserWarning):
        sweep(mesh="tri", n=[1, 28], maxiter=2, name=HOSTILE, results_dir=folder)
    return folder


@pytest.fixture
def page():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=QUIET).new_page(
            viewport={"width": 1250, "height": 1800}
        )
        faults = []
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
        page.context.set_offline(True)
        expect.set_options(timeout=60_000)
        yield page
    assert not faults


def text(page, words):
    return page.locator("svg text").get_by_text(words, exact=True)


def test_a_selection_changes_the_linked_views(folder, page, tmp_path):
    script = Path(sys.executable).with_name("hcurl-emin-dashboard")
    subprocess.run([script, folder, "-o", tmp_path / "page.html"], check=True)
    page.goto((tmp_path / "page.html").as_uri())
    expect(text(page, "10 selected")).to_be_visible()
    expect(text(page, "1 failed with an error (first in the table)")).to_be_visible()
    expect(text(page, "n must be a whole number, 2 or more, not 1.")).to_be_visible()
    assert page.title() == "hcurl_emin runs"
    assert HOSTILE in page.locator("select[name=only_s0]").text_content()
    assert page.locator(
        "path[aria-label*='paper_iterations'], path[aria-label*='CG iterations: 9']"
    ).count()

    histories = page.locator("g.mark-line path[aria-label*='relative residual']")
    expect(histories).to_have_count(9)
    # From the axis, since the title moves with the ticks, and those with the measured times.
    axis = page.locator("""g[aria-label^="Y-axis titled 'setup + solve, s'"] .role-axis-domain""")
    corner = axis.bounding_box()
    page.mouse.move(corner["x"] + 4, corner["y"] + 4)
    page.mouse.down()
    page.mouse.move(corner["x"] + 150, corner["y"] + 224, steps=5)
    page.mouse.up()
    expect(text(page, "4 selected")).to_be_visible()
    expect(histories).to_have_count(4)
    expect(text(page, "converged")).to_have_count(4)

    page.select_option("select[name=only_s1]", label="paper")
    expect(text(page, "2 selected")).to_be_visible()
    page.select_option("select[name=metric]", label="setup, s")
    expect(text(page, "setup, s against omega")).to_be_visible()


@pytest.mark.parametrize("copies", [0, 200])
def test_one_run_and_two_thousand(folder, page, tmp_path, copies):
    runs = load_results(folder)
    runs = pd.concat(runs.assign(seed=k) for k in range(copies)) if copies else runs[:1]
    (tmp_path / "inline.html").write_text(Dashboard(runs)._repr_html_(), encoding="utf-8")
    page.goto((tmp_path / "inline.html").as_uri())
    expect(text(page.frame_locator("iframe"), f"{len(runs):,} selected")).to_be_visible()


def test_only_failed_runs_and_no_run_at_all(folder, page, tmp_path):
    runs, message = load_results(folder), "n must be a whole number, 2 or more, not 1."
    Dashboard(runs[runs["status"] == "error"]).save(tmp_path / "failed.html")
    page.goto((tmp_path / "failed.html").as_uri())
    expect(text(page, message)).to_be_in_viewport()

    Dashboard(runs).save(tmp_path / "all.html")
    page.goto((tmp_path / "all.html").as_uri())
    page.locator("select[name^=only]:has(option:text-is('28'))").select_option(label="1")
    expect(text(page, "1 shown")).to_be_visible()
    expect(text(page, message)).to_be_in_viewport()
    page.select_option("select[name=only_s1]", label="paper")
    expect(text(page, "1 shown")).to_have_count(0)
    expect(text(page, "Selected runs")).to_be_in_viewport()
