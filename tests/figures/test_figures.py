import numpy as np
import pandas as pd

from gaqq.dashboard.text import literal, percent
from gaqq.evaluation.held_out import cross_validated
from gaqq.figures import candidates, compound, structure, tuning
from gaqq.figures.report import report
from gaqq.screening.fitting.predictor import fit
from gaqq.screening.fitting.sparsity import in_blocks, partial_correlations
from gaqq.screening.predicting import explain
from gaqq.screening.predicting.candidates import Candidates, Request
from gaqq.screening.predicting.predictions import screen
from gaqq.screening.study import study_of_frame
from gaqq.tables import Table


def test_the_heatmap_is_log_bic_with_both_marks(small_screener):
    grid = small_screener.grid
    figure = tuning.heatmap(grid, *small_screener.axes, "bic", 5)
    table = grid.pivot(index="lambda2", columns="lambda1", values="bic")
    np.testing.assert_allclose(figure.data[0].z, np.log1p(table - grid["bic"].min()))
    marks = {trace.name: (np.mean(trace.x[:4]), np.mean(trace.y[:4])) for trace in figure.data[2:]}
    np.testing.assert_allclose(marks["Model in use"], divmod(5, 3), atol=1e-9)
    np.testing.assert_allclose(marks["Lowest BIC"], divmod(grid["bic"].idxmin(), 3), atol=1e-9)
    assert np.isnan(tuning.heatmap(grid[:2], *small_screener.axes, "cv_error").data[0].z).sum() == 7


def test_partial_correlation_is_the_correlation_of_residuals(plants):
    screener = fit(study_of_frame(plants), grid=([1e-7], [1e-7]))
    others = np.column_stack([plants[["b", "c", "d"]], pd.get_dummies(plants["label"], dtype=float)])
    pair = plants[["a", "target"]].to_numpy()
    residuals = pair - others @ np.linalg.lstsq(others, pair)[0]
    np.testing.assert_allclose(
        partial_correlations(screener).loc["a", "target"], np.corrcoef(residuals.T)[0, 1], atol=1e-3
    )


def test_blocks_come_together_and_the_response_stays_last():
    names = [*"abababab", "y"]
    partial = pd.DataFrame([[0.3 * (a == b) for a in names] for b in names], names, names)
    assert "".join(in_blocks(partial, 1, 99).index) in ("aaaabbbby", "bbbbaaaay")


def test_the_site_map_puts_each_compound_in_its_cell(small_screener):
    screened = screen(Candidates.of(Request.of(["{Co,Fe}2{Ti,V}{Al,Si,Sn}"]).table), [small_screener])
    sites = candidates.x_sites(screened)
    figure = candidates.site_map(screened, sites[sites["x"] == "Fe₂"])
    shown = pd.DataFrame(figure.data[0].z, figure.layout.yaxis.ticktext, figure.layout.xaxis.ticktext)
    assert shown.shape == (2, 3)
    assert shown.loc["V", "Al"] == screened.frame().set_index("formula").at["Fe2VAl", "p_stable"]


def test_the_phase_diagram_is_a_triangulation():
    one = Candidates.of(Request.of(["Co2MnSi"]).table).compounds
    ties, _, phases = compound.phase_diagram(
        explain.chemical_system(one), one.fractions[0, :3], "Co2MnSi"
    ).data
    x, y = np.array(phases.x), np.array(phases.y)
    on_edge = np.isclose(y * (y - 3**0.5 * x) * (y - 3**0.5 * (1 - x)), 0).sum()
    assert len(ties.x) // 3 == 3 * len(x) - 3 - on_edge  # Euler's count of edges


def test_users_text_stays_text(plants):
    nasty = "<img src=x onerror=alert(1)>"
    frame = plants.rename(columns={"a": nasty}).replace({"reed": "<script>x</script>"})
    screener = fit(study_of_frame(frame), grid=2)
    screened = screen(Candidates.of(Table.from_frame(frame)), [screener])
    page = report(screened, [nasty], [(screener, "folds", cross_validated(screener))])
    body = page[page.index("<h1>GAQQ") :]
    assert "&lt;img" in body
    assert "<img" not in body
    assert "<script>x" not in body
    assert "<script src" not in body
    labels = structure.bars(partial_correlations(screener).iloc[:-1, -1], "r").layout.yaxis.ticktext
    assert "&lt;img src=x onerror=alert(1)&gt;" in labels
    assert literal("**a** [b](c) $d$") == r"\*\*a\*\* \[b\]\(c\) \$d\$"


def test_a_shown_chance_never_crosses_the_call():
    assert [percent(p) for p in (0.001, 0.498, 0.5, 0.999)] == ["under 1%", "49%", "50%", "over 99%"]
