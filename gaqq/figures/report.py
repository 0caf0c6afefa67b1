"""A shortlist with its settings, figures and scores, as one HTML file that opens offline."""

from html import escape

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure
from plotly.offline import get_plotlyjs

from gaqq.evaluation.metrics import Outcome, headline, score_table
from gaqq.figures import accuracy, candidates, tuning
from gaqq.screening.fitting.predictor import Predictor
from gaqq.screening.predicting.predictions import Screened
from gaqq.screening.predicting.shortlist import expected_stable

MOST_ROWS = 200
_STYLE = """body{font:16px/1.5 system-ui,sans-serif;color:#1c2430;background:#fff;
max-width:1100px;margin:2em auto;padding:0 1em}
table{border-collapse:collapse;font-size:14px;display:block;overflow-x:auto}
th,td{padding:.25em .7em;border-bottom:1px solid #dde;text-align:left;white-space:nowrap}
.charts{display:grid;grid-template-columns:repeat(auto-fit,minmax(440px,1fr));gap:1em}"""


def _table(frame: pd.DataFrame, index: bool = False) -> str:
    return frame.to_html(index=index, border=0, na_rep="", float_format="{:.3f}".format)


def _charts(*charts: Figure) -> str:
    parts = (
        c.to_html(full_html=False, include_plotlyjs=False, config={"displayModeBar": False}) for c in charts
    )
    return f'<div class="charts">{"".join(parts)}</div>'


def _model(screener: Predictor, method: str, outcome: Outcome) -> str:
    outline, grid = screener.outline, screener.grid
    last = len(outline.classes) - 1
    facts = [
        f"{screener.n_rows:,} rows, {len(screener.training.columns)} descriptors"
        + (", learned ones among them" if screener.training.learned else ""),
        "λ1 = {:.3g}, λ2 = {:.3g}".format(*screener.penalties),
        *([f"Stable within {outline.stable_below * 1000:g} meV/atom of the hull"] if outline.hull else []),
        *outline.warnings,
        *screener.warnings(),
    ]
    return "".join(
        [
            (
                "<h2>Model: "
                f"{escape(outline.name)}</h2><ul>{''.join(f'<li>{escape(fact)}</li>' for fact in facts)}</ul>"
            ),
            f"<h3>Held-out scores</h3><p>{escape(headline(outcome, last, outline.class_label(last)))} ",
            (
                f"The 90% intervals held {outcome.covered.mean():.0%} of the true values. Method: "
                f"{escape(method)}.</p>"
            ),
            _table(score_table({"GAQQ": outcome}, last), index=True),
            _charts(
                accuracy.parity(outcome, outline.label(outline.responses[0], unit=True)),
                accuracy.calibration(outcome, last),
                accuracy.precision_recall({"GAQQ": outcome}, last),
                tuning.heatmap(grid, *screener.axes, "bic", screener.cell),
            ),
        ]
    )


def report(ranked: Screened, settings: list[str], models: list[tuple[Predictor, str, Outcome]]) -> str:
    """`models` gives each screener with its held-out outcome and the words for how that was made."""
    outline = ranked.outline
    summary = f"{len(ranked):,} candidates; the table lists up to {MOST_ROWS}."
    if outline.has_stable:
        summary += f" About {expected_stable(ranked):,.0f} are expected to be stable."
    if outline.family:
        summary += (
            " Enthalpies are of formation from the pure elements, for the lowest structure at the "
            "composition: "
            "stable does not prove a Heusler phase. Data: OQMD, CC BY 4.0."
        )
    return "".join(
        [
            (
                '<!doctype html><html lang="en"><meta charset="utf-8"><title>GAQQ '
                f"shortlist</title><style>{_STYLE}</style>"
            ),
            f"<script>{get_plotlyjs()}</script><h1>GAQQ shortlist</h1><p>{summary}</p>",
            f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in settings)}</ul>",
            _charts(candidates.scatter(ranked)),
            *(_model(*model) for model in models),
            "<h2>Candidates</h2>",
            _table(ranked.take(np.arange(min(len(ranked), MOST_ROWS))).frame()),
            "</html>",
        ]
    )
