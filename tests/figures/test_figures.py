import numpy as np
import pandas as pd

from gaqq.evaluation.held_out import cross_validated
from gaqq.figures import candidates, compound
from gaqq.figures.report import report
from gaqq.screening.fitting.predictor import fit
from gaqq.screening.predicting import explain
from gaqq.screening.predicting.candidates import Candidates, Request
from gaqq.screening.predicting.predictions import screen
from gaqq.screening.study import study_of_frame
from gaqq.tables import Table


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
