"""A study in a real browser, from its upload to its shortlist."""

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from gaqq import GAQQ
from gaqq.cli import main
from gaqq.screening.storage import modelfile
from tests.browser.driver import click_point, download, go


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
    go(page, "Structure", "possible links")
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
