import re
import shlex
import shutil

import pandas as pd
import pytest

import gaqq
from gaqq.cli import main
from gaqq.paths import DATA, ROOT

PAGES = [ROOT / "README.md", DATA / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(path, language):
    return re.findall(rf"```{language}\n(.*?)```", path.read_text(encoding="utf-8"), re.DOTALL)


def test_the_readmes_python_example_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    (example,) = blocks(ROOT / "README.md", "python")
    names = {}
    exec(example, names)
    assert (names["search"].predict_class(names["X"]) == names["stable"]).mean() > 0.6


def test_the_command_line_examples_run(tmp_path, monkeypatch):
    shutil.copytree(DATA, tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    for line in blocks(ROOT / "docs" / "cli-and-python.md", "sh")[0].splitlines():
        assert main(shlex.split(line)[1:]) == 0
    assert len(pd.read_csv("screened.csv")) == len(pd.read_csv("data/candidates.csv")) + 71


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists()


def test_every_public_name_is_documented():
    text = (ROOT / "docs" / "cli-and-python.md").read_text(encoding="utf-8")
    for name in gaqq.__all__:
        assert f"`{name}(" in text
        assert getattr(gaqq, name).__doc__
