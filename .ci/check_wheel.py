"""Build the wheel, install it in a clean environment outside the checkout, and use it."""

import os
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

from tests.browser.driver import PAGES, browser, idle, serve

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--outdir", folder, "."], check=True)
    (wheel,) = folder.glob("*.whl")
    strays = {n for n in zipfile.ZipFile(wheel).namelist() if not n.startswith(("gaqq/", "gaqq-"))}
    assert not strays, f"The wheel installs files beside the package: {strays}"

    venv.create(folder / "env", with_pip=True)
    scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    subprocess.run([scripts / "python", "-m", "pip", "install", "--quiet", wheel], check=True)
    os.environ.pop("PYTHONPATH", None)
    os.environ.setdefault("GAQQ_CACHE", str(folder / "cache"))

    answer = subprocess.check_output([scripts / "gaqq", "screen", "Co2MnSi"], cwd=folder).decode()
    assert ",stable," in answer, answer
    with serve([str(scripts / "gaqq")], folder) as server, browser() as page:
        for path, words in PAGES.items():
            page.goto(server.url + path)
            idle(page, words)
    print("The wheel answers on the command line and serves every page.")
