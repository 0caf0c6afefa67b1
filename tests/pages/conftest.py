"""The pages without a browser, through Streamlit's AppTest."""

import json
from functools import partial

import pytest
from streamlit.testing.v1 import AppTest

from gaqq.dashboard import visitors, workspace
from gaqq.paths import ROOT
from gaqq.screening.fitting.predictor import fit


class Visitor:
    """One person at the dashboard, with a workspace of their own."""

    def __init__(self, page=None):
        self.app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=60)
        self.app.session_state["rival-Gradient boosting"] = False  # minutes on the bundled data
        self.go(page)

    @property
    def space(self):
        return visitors._WORKSPACES[self.app.session_state["visitor"]][1]

    def go(self, page=None):
        if page:
            self.app.switch_page("app.py" if page == "Home" else f"pages/{page}.py")
        return self.settle()

    def settle(self):
        """Run the page until no work is left."""
        for _ in range(9):
            self.app.run()
            assert not self.app.exception
            if not self.app.get("progress"):
                return self.app
            for job in filter(None, [self.space.job, *self.space._tasks.values()]):
                job.finished.wait()
        raise AssertionError("The page never settled.")

    def upload(self, data, name="table.csv"):
        data = data if isinstance(data, bytes) else data.to_csv(index=False).encode()
        self.app.file_uploader[0].upload(name, data)
        return self.settle()

    def widget(self, kind, label):
        return next(w for w in self.app.get(kind) if w.label.startswith(label))

    def text(self):
        """All that the page sends, charts and help included, but for table cells."""
        return " ".join(str(node.proto) for node in self.app.main if node.type != "dataframe").replace(
            "\\", ""
        )

    def charts(self):
        return [json.loads(chart.proto.spec) for chart in self.app.get("plotly_chart")]


@pytest.fixture(autouse=True)
def coarse_grid(monkeypatch):
    monkeypatch.setattr(workspace, "fit", partial(fit, grid=3))


@pytest.fixture
def visit():
    """`visit("Tune")` opens that page, or Home, as a new Visitor."""
    return Visitor
