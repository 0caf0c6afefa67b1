"""The real server in a real browser."""

import os

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright
from pymatgen.core import Composition, Structure

from benchmarks import browser as driver
from benchmarks.browser import CHROMIUM, click_first_row, click_point, go, idle
from gaqq import GAQQ
from gaqq.cli import main
from gaqq.screening.storage import modelfile
from gaqq.screening.storage.cache import example_screener

pytestmark = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("CI"), reason="Chromium is not on PATH; set CHROMIUM to its path"
)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    example_screener("full")
    with driver.serve(driver.GAQQ, tmp_path_factory.mktemp("server")) as running:
        yield running.url
    log = running.log.read_text().lower()
    assert "started on 127.0.0.1" in log
    for word in ("traceback", "deprecat", "usage statistics"):
        assert word not in log


@pytest.fixture
def visit(server):
    """Opens a page as a new visitor. Console errors and requests to other hosts fail the test."""
    faults = []

    def watch(message):
        # Opened by a page's link, Streamlit first asks for its endpoints below that link.
        if message.type == "error" and "/_stcore/" not in message.location["url"]:
            faults.append(message.text)

    def open_page(path=""):
        page = browser.new_context(viewport={"width": 1280, "height": 720}).new_page()
        page.on("console", watch)
        page.on("pageerror", faults.append)
        page.on(
            "request", lambda r: r.url.startswith((server, "data:", "blob:", "file:")) or faults.append(r.url)
        )
        page.goto(path if "://" in path else server + path)
        return page

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM or "chromium")
        yield open_page
    assert faults == []


def download(page, label, folder):
    with page.expect_download() as event:
        page.get_by_test_id("stDownloadButton").get_by_text(label, exact=True).first.click()
    event.value.save_as(folder / event.value.suggested_filename)
    return folder / event.value.suggested_filename


def test_upload_tune_structure_screen_download(visit, compounds_frame, tmp_path):
    compounds_frame.to_csv(tmp_path / "mine.csv", index=False)
    page = visit("Data")
    page.locator("input[type=file]").set_input_files(tmp_path / "mine.csv")
    expect(page.get_by_text("mine.csv · 240 rows")).to_be_visible()

    go(page, "Tune", "In use:")
    before = page.get_by_text("C keeps").inner_text()
    click_point(page, 6 * 8 + 2)
    expect(page.get_by_text("C keeps")).not_to_have_text(before)
    page.reload()
    go(page, "Structure", "direct links")
    precision = pd.read_csv(download(page, "C", tmp_path), index_col=0)

    go(page, "Screen", "expected to be stable")
    shortlist = pd.read_csv(download(page, "CSV", tmp_path))
    go(page, "Data", "Save the model")
    model = download(page, "Save the model", tmp_path)

    screener = modelfile.load(model)
    assert screener.cell == 6 * 8 + 2
    peer = GAQQ(*screener.penalties).fit_moments(screener.training.summary.without(), 2)
    np.testing.assert_allclose(precision, peer.precision_, rtol=1e-4, atol=1e-6)
    assert (
        main(["screen", *shortlist["formula"], "--model", str(model), "-o", str(tmp_path / "cli.csv")]) == 0
    )
    pd.testing.assert_frame_equal(shortlist, pd.read_csv(tmp_path / "cli.csv"))
    assert len(shortlist) == 25
    assert shortlist["p_stable"].is_monotonic_decreasing
    expect(visit().get_by_text("184,177 rows")).to_be_visible()


def test_pattern_filter_detail_cif(visit, tmp_path):
    page = visit("Screen")
    page.get_by_text("Periodic table").click()
    page.get_by_title("Iron").click()
    expect(page.get_by_text("24 candidates")).to_be_visible()
    page.get_by_text("Type or paste").click()
    page.get_by_label("Formulas or patterns").fill("Co2Mn*")
    page.keyboard.press("Control+Enter")
    idle(page, "71 candidates")
    page.get_by_role("button", name="Filters").click()
    page.get_by_text("No radioactive elements").click()
    expect(page.get_by_text("63 of 71 candidates")).to_be_visible()
    page.keyboard.press("Escape")
    idle(page, "63 of 71")
    best = pd.read_csv(download(page, "CSV", tmp_path)).iloc[0]
    report = visit(download(page, "Report", tmp_path).as_uri())
    expect(report.locator(".js-plotly-plot")).to_have_count(5)
    expect(report.get_by_text("No radioactive elements")).to_be_visible()

    click_first_row(page)
    page.wait_for_url(f"**/Compound?formula={best['formula']}")
    reopened = visit(page.url)
    expect(
        reopened.get_by_text(f"{best['enthalpy_predicted']:.3f}".replace("-", "−"), exact=True)
    ).to_be_visible()
    structure = Structure.from_file(download(reopened, "CIF", tmp_path))
    assert structure.composition == Composition(best["formula"]) * 4
    assert structure.lattice.a == pytest.approx(best["lattice_constant_predicted"])
