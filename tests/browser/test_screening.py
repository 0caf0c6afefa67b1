"""Home, Screen and Compound in a real browser."""

import pandas as pd
import pytest
from playwright.sync_api import expect
from pymatgen.core import Composition, Structure

from tests.browser.driver import click_first_row, download, idle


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
