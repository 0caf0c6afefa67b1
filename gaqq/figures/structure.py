"""The fitted precision matrix C and the class differences δ."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from gaqq.figures.style import BLUE, FAINT, GREY, ORANGE, PINK, SIGNED, colour_bar, figure, inert, ticks


def links(partial: pd.DataFrame, n_responses: int, signed: bool) -> go.Figure:
    """The pattern, or the values, of ordered partial correlations whose last rows are the responses."""
    p, m = len(partial), len(partial) - n_responses
    values = partial.to_numpy(np.float32, copy=True)
    np.fill_diagonal(values, np.nan if signed else 1)
    # Responses get rows thick enough to see, beyond a gap.
    thick = max(1, p / 24)
    edges = np.r_[np.arange(m + 1), m + thick * (0.4 + np.arange(n_responses + 1))]
    centres = np.delete((edges[1:] + edges[:-1]) / 2, m)
    values = np.insert(np.insert(values, m, np.nan, axis=0), m, np.nan, axis=1)
    # Unseen axes carry every name for the hover; a name per cell would weigh a megabyte.
    every = {
        "tickvals": centres,
        "ticktext": [inert(name, 60) for name in partial.index],
        "showticklabels": False,
        "ticks": "",
        "zeroline": False,
        "showgrid": False,
    }
    shown = [*range(0, m - int(thick) + 1, -(-m // 18)), *range(m, p)]
    labels = [
        inert(partial.index[i], 34) if i < m else f"<b>{inert(partial.index[i], 30)}</b>" for i in shown
    ]
    chart = figure(
        go.Heatmap(
            x=edges,
            y=edges,
            z=values if signed else np.abs(np.sign(values)),
            yaxis="y2",
            customdata=values,
            hovertemplate="%{y}<br>%{x}<br>Partial correlation %{customdata:.3f}<extra></extra>",
            hoverongaps=False,
            colorscale=SIGNED if signed else [[0, FAINT], [1, BLUE]],
            zmin=-0.3 if signed else 0,
            zmax=0.3 if signed else 1,
            showscale=signed,
            colorbar=colour_bar(
                "Partial correlation", tickvals=[-0.3, 0, 0.3], ticktext=["−0.3", "0", "0.3"]
            ),
        ),
        go.Scatter(x=[0], y=[0], opacity=0, hoverinfo="skip", showlegend=False),  # or no labels are drawn
        height=420,
        margin={"t": 5},
        xaxis=every | {"range": [0, edges[-1]]},
        yaxis2=every | {"overlaying": "y", "range": [edges[-1], 0], "fixedrange": True},
        dragmode=False,
        yaxis={
            "tickvals": centres[shown],
            "ticktext": labels,
            "tickfont": {"size": 12},
            "showgrid": False,
            "range": [edges[-1], 0],
        },
    )
    return chart.add_shape(
        type="rect",
        x0=0,
        x1=edges[-1],
        y0=edges[m + 1],
        y1=edges[-1],
        line={"color": PINK, "width": 2},
        fillcolor="rgba(0,0,0,0)",
    )


def bars(values: pd.Series, title: str, most: int = 14, height: int = 420) -> go.Figure:
    """The largest nonzero values, sorted, blue when positive."""
    top = values[values != 0].sort_values(key=np.abs).iloc[-most:].sort_values()
    chart = figure(
        go.Bar(
            x=top.to_numpy(),
            y=np.arange(len(top)),
            orientation="h",
            marker_color=np.where(top > 0, BLUE, ORANGE),
            hovertext=[inert(name) for name in top.index],
            hovertemplate="%{hovertext}: %{x:.3g}<extra></extra>",
        ),
        x=title,
        height=height,
        margin={"t": 5},
        xaxis={"zeroline": True, "zerolinecolor": GREY, "visible": not top.empty},
        yaxis=ticks(top.index, 38),
    )
    if top.empty:
        chart.add_annotation(
            text="All are zero at these penalties.", x=0.5, y=0.5, xref="paper", yref="paper", showarrow=False
        )
    return chart
