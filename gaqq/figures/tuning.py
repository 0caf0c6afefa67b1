"""The penalty grid."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from gaqq.figures.style import PINK, colour_bar, figure, ticks
from gaqq.screening.fitting.predictor import best_cell

MEASURES = {"cv_score": "Both responses", "cv_error": "Misclassified", "cv_rmse": "RMSE"}


def _short(value: float) -> str:
    for size, mark in ((1e6, "M"), (1e3, "k")):
        if value >= 0.9995 * size:
            return f"{value / size:.{int(value < 9.95 * size)}f}{mark}"
    return f"{value:.0f}"


def heatmap(
    grid: pd.DataFrame,
    lambda1s: Sequence[float],
    lambda2s: Sequence[float],
    measure: str,
    in_use: int | None = None,
) -> go.Figure:
    """`measure` is "bic" or a key of MEASURES. Cells that `grid` still lacks stay blank.

    Each cell has a point for its label and for clicks, whose first custom datum is its row in `grid`.
    """
    chart = figure(
        x="λ1: fewer links between columns →",
        y="λ2: fewer class differences →",
        height=390,
        xaxis={
            **ticks([f"{v:.2g}" for v in lambda1s]),
            "range": [-0.5, len(lambda1s) - 0.5],
            "fixedrange": True,
        },
        yaxis={
            **ticks([f"{v:.2g}" for v in lambda2s]),
            "range": [-0.5, len(lambda2s) - 0.5],
            "fixedrange": True,
        },
        hovermode="closest",
        hoverdistance=60,
    )
    if grid.empty:
        return chart
    x, y = np.searchsorted(lambda1s, grid["lambda1"]), np.searchsorted(lambda2s, grid["lambda2"])
    values = grid[measure].to_numpy()
    if measure == "bic":
        # BIC varies far more along λ1 than λ2; on a plain scale the rows would look alike.
        shade, labels = np.log1p(values - values.min()), [_short(v) for v in values - values.min()]
    else:
        shade = np.log(values + 1e-3 * values.max() + 1e-300)
        labels = [
            f"{v:.1%}"
            if measure == "cv_error"
            else _short(v)
            if v >= 100
            else f"{v:.2g}"
            if v < 0.1
            else f"{v:.3g}"
            for v in values
        ]
    z = np.full((len(lambda2s), len(lambda1s)), np.nan)
    z[y, x] = shade
    chart.add_heatmap(
        z=z,
        colorscale="Viridis_r",
        colorbar=colour_bar("", tickvals=[shade.min(), shade.max()], ticktext=["best", "worst"]),
        xgap=1,
        ygap=1,
        hoverinfo="skip",
    )
    details = grid.reset_index()[
        ["index", "lambda1", "lambda2", "bic", "cv_error", "cv_rmse", "n_edges", "n_delta"]
    ]
    chart.add_scatter(
        x=x.tolist(),
        y=y.tolist(),
        mode="markers+text" if len(lambda1s) <= 10 else "markers",
        text=np.where(grid["converged"], labels, np.char.add(labels, "?")).tolist(),
        textfont={
            "size": 13,
            "color": np.where(shade - shade.min() > 0.45 * np.ptp(shade), "white", "black"),
        },
        marker={"size": 30, "symbol": "square", "color": "rgba(0,0,0,0)"},
        customdata=details.to_numpy().tolist(),
        showlegend=False,
        hovertemplate="λ1 %{customdata[1]:.2g}, λ2 %{customdata[2]:.2g}<br>BIC %{customdata[3]:,.0f}<br>"
        "Misclassified %{customdata[4]:.1%}, RMSE %{customdata[5]:.3g}<br>"
        "%{customdata[6]:,} links, %{customdata[7]:,} class differences<extra></extra>",
    )
    for name, cell, colour, dash, reach in (
        ("Lowest BIC", best_cell(grid, "bic"), "#555b66", "dot", 0.38),
        ("Model in use", in_use, PINK, "solid", 0.48),
    ):
        if cell is not None:
            chart.add_scatter(
                x=x[cell] + reach * np.array([-1, 1, 1, -1, -1]),
                y=y[cell] + reach * np.array([-1, -1, 1, 1, -1]),
                mode="lines",
                line={"color": colour, "dash": dash, "width": 4 if dash == "solid" else 2.5},
                name=name,
                hoverinfo="skip",
                showlegend=True,
            )
    return chart
