"""One compound: its cell, its phase diagram, and the terms of its prediction."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.spatial import ConvexHull

from gaqq.figures.style import BLUE, GREY, ORANGE, PALETTE, PINK, figure, inert, subscripted, ticks
from gaqq.materials.crystals import Cell

_HIDDEN = {"visible": False, "fixedrange": True}


def _segments(pairs: list[tuple[np.ndarray, np.ndarray]], width: float) -> go.Scatter:
    points = np.array([point for a, b in pairs for point in (a[:2], b[:2], [np.nan] * 2)])
    line = {"color": GREY, "width": width}
    return go.Scatter(
        x=points[:, 0], y=points[:, 1], mode="lines", line=line, hoverinfo="skip", showlegend=False
    )


def crystal(cell: Cell) -> go.Figure:
    """The cubic cell in projection, nearer atoms larger and on top."""
    turn, tilt = np.radians([17, 12])
    across = np.array([np.cos(turn), np.sin(turn), 0])
    towards = np.array([np.sin(turn) * np.cos(tilt), -np.cos(turn) * np.cos(tilt), np.sin(tilt)])
    view = np.column_stack([across, np.cross(towards, across), towards])
    corners = np.array(list(product((0, 1), repeat=3)))
    atoms = [
        (s, image) for s, at in zip(*cell.atoms(), strict=True) for image in at + corners if image.max() <= 1
    ]
    atoms.sort(key=lambda atom: atom[1] @ towards)
    points = np.array([at for _, at in atoms]) @ view
    colours = dict(
        zip(dict.fromkeys(s for s, _ in cell.lattices), [BLUE, ORANGE, *PALETTE[2:]], strict=False)
    )
    chart = figure(
        _segments(
            [(a @ view, b @ view) for a, b in combinations(corners, 2) if np.abs(a - b).sum() == 1], 1.5
        ),
        go.Scatter(
            x=points[:, 0],
            y=points[:, 1],
            mode="markers",
            marker={
                "color": [colours[s] for s, _ in atoms],
                "size": 21 + 6 * points[:, 2],
                "opacity": 1,
                "line": {"color": "#333", "width": 1},
            },
            hovertext=[f"{s} at ({', '.join(f'{v:g}' for v in at)})" for s, at in atoms],
            hoverinfo="text",
            showlegend=False,
        ),
        height=310,
        xaxis=_HIDDEN,
        yaxis=_HIDDEN | {"scaleanchor": "x"},
    )
    for symbol, colour in colours.items():
        chart.add_scatter(
            x=[None], y=[None], mode="markers", marker={"color": colour, "size": 14}, name=symbol
        )
    return chart


def phase_diagram(system: pd.DataFrame, shares: np.ndarray, name: str) -> go.Figure:
    """The computed hull of a ternary system (its last three columns are fractions), and the candidate."""
    triangle = np.array([[0.5, np.sqrt(3) / 2], [0, 0], [1, 0]])
    symbols, on_hull = (
        list(system.columns[-3:]),
        system[(system["hull_distance"] == 0) & (system["enthalpy"] < 0)],
    )
    points = np.vstack([triangle, on_hull[symbols].to_numpy() @ triangle])
    energy = np.r_[0, 0, 0, on_hull["enthalpy"]]
    # A point above the triangle closes the hull; only the facets that face down count.
    hull = ConvexHull(np.vstack([np.column_stack([points, energy]), [*triangle.mean(axis=0), 1]]))
    lower = hull.simplices[hull.equations[:, 2] < -1e-9]
    ties = {pair for facet in lower for pair in combinations(sorted(facet), 2)}
    labels = [*symbols, *map(subscripted, on_hull["formula"])]
    left, right = (np.isclose(points[:, 1], np.sqrt(3) * side) for side in (points[:, 0], 1 - points[:, 0]))
    places = np.select(
        [points[:, 1] < 1e-9, left & right, left, right],
        ["bottom center", "top center", "middle left", "middle right"],
        "top center",
    )
    at = shares @ triangle
    written: list[int] = []
    for i in [0, 1, 2, *np.argsort(energy)]:  # deepest first; a label that would collide is left to the hover
        if not (np.abs(points[i] - [at, *points[written]]) < (0.15, 0.06)).all(axis=1).any():
            written.append(i)
    return figure(
        _segments([(points[a], points[b]) for a, b in ties], 1),
        go.Scatter(
            x=at[:1],
            y=at[1:],
            mode="markers",
            marker={"color": PINK, "size": 20, "symbol": "star"},
            name=subscripted(name),
            hoverinfo="name",
        ),
        go.Scatter(
            x=points[:, 0],
            y=points[:, 1],
            mode="markers+text",
            text=[label if i in written else "" for i, label in enumerate(labels)],
            textposition=places,
            textfont={"size": 12},
            hovertext=[f"{label}: {e:.3f} eV/atom" for label, e in zip(labels, energy, strict=True)],
            hoverinfo="text",
            marker={"color": BLUE, "size": 8},
            name="On the DFT hull",
            cliponaxis=False,
        ),
        height=340,
        xaxis=_HIDDEN | {"range": [-0.1, 1.1]},
        yaxis=_HIDDEN | {"range": [-0.09, 0.95], "scaleanchor": "x"},
    )


def waterfall(terms: pd.Series, title: str, most: int = 7) -> go.Figure:
    """From the first term, through the largest of the others, to their sum."""
    ranked = terms.iloc[1:].sort_values(key=np.abs, ascending=False)
    steps = [*terms.iloc[:1].items(), *ranked.iloc[:most].items()]
    if len(ranked) > most:
        steps.append((f"{len(ranked) - most} others", ranked.iloc[most:].sum()))
    names, values = zip(*steps, ("Prediction", terms.sum()), strict=True)
    trace = go.Waterfall(
        orientation="h",
        x=values,
        y=np.arange(len(values)),
        measure=["absolute", *["relative"] * (len(values) - 2), "total"],
        hovertext=[f"{inert(name)}: {value:+.3g}" for name, value in zip(names, values, strict=True)],
        hoverinfo="text",
        increasing_marker_color=BLUE,
        decreasing_marker_color=ORANGE,
        totals_marker_color=GREY,
        connector_line={"color": GREY, "width": 1},
    )
    return figure(
        trace, x=title, height=330, margin={"t": 5}, yaxis=ticks(names, 38) | {"autorange": "reversed"}
    )
