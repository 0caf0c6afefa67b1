"""Start-up, page changes and memory of the dashboard: python -m benchmarks.dashboard

It walks a five-minute talk. With --screenshots FOLDER it saves the README's pictures on the way.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Page

from benchmarks.memory import Peak
from tests.browser.driver import GAQQ, PAGES, browser, click_cell, click_first_row, go, idle, serve


def talk(page: Page, pictures: Path | None) -> None:
    def picture(name: str) -> None:
        if pictures:
            page.mouse.move(0, 0)
            page.wait_for_timeout(1500)
            page.screenshot(path=pictures / f"{name}.png")

    page.wait_for_timeout(3000)  # the speaker's first sentence
    page.get_by_label("Look up a compound").fill("Co2MnSi")
    page.keyboard.press("Enter")
    idle(page, "Computed by DFT")
    for visit in ("first", "later"):
        for name in ("Data", "Tune", "Structure", "Screen", "Home"):
            start = time.perf_counter()
            go(page, name, PAGES.get(name, "Computed by DFT"))
            print(f"  {name}, {visit} visit: {time.perf_counter() - start:.2f} s")

    go(page, "Tune", PAGES["Tune"])
    picture("tune")
    start = time.perf_counter()
    click_cell(page, 5 * 8 + 4)
    page.get_by_role("button", name="Use cross-validation's pick", disabled=False).wait_for()
    print(f"  a click on a cell: {time.perf_counter() - start:.2f} s")
    go(page, "Structure", PAGES["Structure"])
    picture("structure")
    go(page, "Tune", PAGES["Tune"])
    page.get_by_role("button", name="Use cross-validation's pick").click()
    page.get_by_role("button", name="Use cross-validation's pick", disabled=True).wait_for()

    go(page, "Screen", PAGES["Screen"])
    page.get_by_label("Formulas or patterns").fill("Co2Mn*")
    page.keyboard.press("Control+Enter")
    idle(page, "71 candidates")
    picture("screen")
    click_first_row(page)
    idle(page, PAGES["Compound"])
    picture("compound")
    start = time.perf_counter()
    go(page, "Validate", PAGES["Validate"])
    print(f"  Validate, first visit: {time.perf_counter() - start:.2f} s")
    picture("validate")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--screenshots", type=Path)
    pictures = parser.parse_args().screenshots
    with tempfile.TemporaryDirectory() as folder, browser() as page:
        # Empty caches, the compiler's too.
        os.environ.update(GAQQ_CACHE=folder, NUMBA_CACHE_DIR=folder)
        for name in ("First start ever", "Later start"):
            start = time.perf_counter()
            with serve(GAQQ, Path(folder)) as server, Peak(server.pid) as peak:
                page.goto(server.url)
                idle(page, "Look up a compound")
                shown = time.perf_counter() - start
                page.get_by_text(PAGES[""]).wait_for(timeout=600_000)
                print(
                    f"{name}: home page in {shown:.1f} s, model ready in {time.perf_counter() - start:.1f} s"
                )
                if name == "Later start":
                    talk(page, pictures)
            print(f"  peak memory: {peak.megabytes:,.0f} MB")


if __name__ == "__main__":
    main()
