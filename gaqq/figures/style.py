"""One palette, safe for colour-blind readers on light and dark, and users' text made inert."""

import html
import re
from typing import Any

import plotly.graph_objects as go
from plotly.colors import qualitative

from gaqq.screening.study import Outline

BLUE, ORANGE, GREY, PINK = "#1f83c9", "#e08a00", "#8a9099", "#d6409f"
PALETTE = [ORANGE, BLUE, "#009e73", PINK, "#56b4e9", "#b8a900", "#d55e00", *qualitative.Dark24]
FAINT = "rgba(138,144,153,0.12)"
SIGNED = [
    [0, ORANGE],
    [0.499, "rgba(224,138,0,0.12)"],
    [0.5, FAINT],
    [0.501, "rgba(31,131,201,0.12)"],
    [1, BLUE],
]
HEIGHT = 400


def inert(text: object, most: int = 200) -> str:
    """Plotly reads tags in labels and %{...} in hover templates."""
    text = str(text)
    short = text if len(text) <= most else text[: most - 1] + "…"
    return html.escape(short, quote=False).replace("%{", "&#37;{").replace("$", "&#36;")


def subscripted(formula: str) -> str:
    """Counts as subscripts. A formula with fractions stays as it is: there is no subscript point."""
    if "." in formula:
        return formula
    return re.sub(r"\d", lambda digit: "₀₁₂₃₄₅₆₇₈₉"[int(digit[0])], formula)


def chance_title(outline: Outline, k: int = -1) -> str:
    return f"Chance of {'being ' if outline.has_stable else ''}{outline.class_label(k)}"


def figure(*traces: Any, x: str = "", y: str = "", height: int = HEIGHT, **layout: Any) -> go.Figure:
    """`x` and `y` are axis titles, as plain text."""
    return go.Figure(
        traces,
        {
            "template": "none",
            "height": height,
            "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
            "font": {"size": 14},
            "hoverlabel": {"font": {"size": 14}},
            "legend": {"orientation": "h", "x": 0, "y": 1.0, "yanchor": "bottom", "font": {"size": 14}},
            "xaxis": _axis(x),
            "yaxis": _axis(y),
        },
    ).update_layout(**layout)


def _axis(title: str) -> dict[str, Any]:
    return {
        "title": {"text": inert(title, 60), "font": {"size": 15}, "standoff": 8},
        "tickfont": {"size": 13},
        "automargin": True,
        "zeroline": False,
        "gridcolor": "rgba(138,144,153,0.2)",
    }


def ticks(labels: Any, most: int = 40) -> dict[str, Any]:
    """Labels at 0, 1, 2 ...; as categories, two that look alike would share a position."""
    return {
        "tickvals": list(range(len(labels))),
        "ticktext": [inert(t, most) for t in labels],
        "showgrid": False,
    }


def colour_bar(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": inert(title, 50), "side": "right"}, "thickness": 12, "outlinewidth": 0, **more}


def diagonal(low: float, high: float) -> go.Scatter:
    line = {"color": GREY, "dash": "dot", "width": 1.5}
    return go.Scatter(
        x=[low, high], y=[low, high], mode="lines", line=line, hoverinfo="skip", showlegend=False
    )
