"""What every page has: navigation, the state of the study, and the ways to wait and to fail."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import streamlit as st
from plotly.graph_objects import Figure

from gaqq.dashboard import visitors
from gaqq.dashboard.jobs import Job
from gaqq.dashboard.text import literal, stability_rule
from gaqq.dashboard.workspace import Workspace
from gaqq.errors import InputError
from gaqq.paths import ROOT
from gaqq.screening.fitting.predictor import Predictor
from gaqq.screening.progress import Progress
from gaqq.tables import csv_text

T = TypeVar("T")
PAGES = {
    "Home": "home",
    "Data": "table_chart",
    "Tune": "grid_on",
    "Structure": "hub",
    "Screen": "filter_alt",
    "Validate": "verified",
}
_STYLE = (Path(__file__).parent / "style.css").read_text(encoding="utf-8")
_DOWNLOADS = (Path(__file__).parent / "downloads.js").read_text(encoding="utf-8")


def page_path(name: str) -> str:
    return str(ROOT / ("app.py" if name == "Home" else f"pages/{name}.py"))


def open_page(name: str, sentence: str = "") -> Workspace:
    """Without a sentence, the page writes its own heading."""
    st.set_page_config(f"{name} · GAQQ", "🔷", layout="wide")
    space = visitors.workspace()
    with st.container(key="setup"):
        script = visitors.cookie_script() + _DOWNLOADS
        st.html(f"<style>{_STYLE}</style><script>{script}</script>", unsafe_allow_javascript=True)
    bar = st.container(horizontal=True, vertical_alignment="center", gap="xsmall")
    for page, icon in PAGES.items():
        bar.page_link(page_path(page), label=page, icon=f":material/{icon}:")
    if sentence:
        heading(name, sentence)
    space.refresh(patience=0.3)
    bar.space("stretch")
    bar.caption(literal(_status(space)), width="content")
    return space


def heading(title: str, sentence: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title(title, anchor=False, width="content")
        st.markdown(sentence)


def _status(space: Workspace) -> str:
    if space.job or not space.screener:
        return "Fitting…" if space.job else "No model"
    outline = space.screener.outline
    name = outline.name if len(outline.name) < 30 else outline.name[:28] + "…"
    return " · ".join(filter(None, [name, f"{space.screener.n_rows:,} rows", stability_rule(outline)]))


def watch(
    job: Job[Any], cancel: Callable[[], None] | None = None, live: Callable[[], None] | None = None
) -> None:
    """Show a job's progress, and run the page again when it ends."""

    @st.fragment(run_every=0.7)
    def progress() -> None:
        if job.finished.is_set():
            st.rerun()
        with st.container(horizontal=True, vertical_alignment="center"):
            st.progress(job.share, f"{job.text}…")
            if cancel and st.button("Cancel"):
                cancel()
                st.rerun()
        if live:
            live()

    progress()


def show_fit(space: Workspace, live: Callable[[], None] | None = None) -> None:
    """The fit under way, or what went wrong with the last one."""
    if space.problem:
        kept = " The previous study is still in use." if space.screener else ""
        st.error(literal(space.problem) + kept, icon=":material/error:")
        if not space.screener and not space.job:
            st.button("Try again", on_click=space.submit, args=[space.active])
    if space.job:
        watch(space.job, space.cancel if space.screener else None, live)
        if not space.screener:
            st.caption(
                "The first start fits a model to the bundled data and keeps it, so later starts take seconds."
            )


def require_model(space: Workspace, live: Callable[[], None] | None = None) -> Predictor:
    """The model in use. While another is being fitted the page stops here, so nothing stale shows."""
    if space.job or not space.screener:
        show_fit(space, live)
        st.stop()
    if space.problem:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.warning(
                f"The last change did not take, so this is the previous study. {literal(space.problem)}"
            )
            st.button("Dismiss", on_click=space.cancel)
    return space.screener


def tab_task(space: Workspace, slot: str, key: Hashable, work: Callable[[Progress], T]) -> Job[T]:
    """This tab's one job of a kind, such as "screen". A new key cancels the job that it replaces."""
    return space.task((slot, key), work, holder=(visitors.tab(), slot))


def require(job: Job[T], patience: float = 0.6) -> T:
    """A job's result. Until there is one, the page stops here."""
    if not job.finished.wait(patience):
        watch(job)
        st.stop()
    if job.error:
        st.error(literal(job.error), icon=":material/error:")
        st.stop()
    return job.result


@contextmanager
def explained() -> Iterator[None]:
    """Bad input stops the page with its message."""
    try:
        yield
    except InputError as error:
        st.error(literal(error), icon=":material/error:")
        st.stop()


def chart(figure: Figure, alt: str, **options: Any) -> Any:
    return st.plotly_chart(figure, config={"displayModeBar": False}, alt=alt, **options)


def preload_charts() -> None:
    """An unseen chart makes the browser fetch its chart library now, and not on the next page."""
    with st.container(key="unseen"):
        st.plotly_chart({"data": [{"type": "scatter"}], "layout": {"template": "none"}}, theme=None)


def clicked(figure: Figure, alt: str, key: str) -> int | None:
    """Draw a chart; the first custom datum of the point just clicked, if any."""
    points = chart(figure, alt, key=key, on_select="rerun", selection_mode="points").selection.points
    data = [point["customdata"] for point in points if "customdata" in point]
    return int(data[0][0] if isinstance(data[0], list) else data[0]["0"]) if data else None


def csv_button(label: str, name: str, frame: Callable[[], pd.DataFrame]) -> None:
    st.download_button(
        label, lambda: csv_text(frame()), name, "text/csv", on_click="ignore", icon=":material/download:"
    )
