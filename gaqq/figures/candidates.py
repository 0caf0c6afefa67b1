"""Many candidates at a glance. Each point's first custom datum is its position among them."""

from itertools import combinations

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from gaqq.figures.style import BLUE, PALETTE, chance_title, colour_bar, figure, inert, subscripted, ticks
from gaqq.materials.elements import MENDELEEV, SYMBOLS
from gaqq.screening.predicting.predictions import Screened

MOST_POINTS = 2000


def row_labels(screened: Screened) -> list[str]:
    if screened.compounds is None:
        return [f"Row {row}" for row in screened.added.index]
    return [subscripted(name) for name in screened.spellings()]


def scatter(ranked: Screened) -> go.Figure:
    """The first response against the sought class's probability, for the best-ranked."""
    shown = ranked.take(np.arange(min(len(ranked), MOST_POINTS)))
    outline, added, labels = shown.outline, shown.added, np.array(row_labels(shown))
    response = outline.responses[0]
    trained = added["in_training"].to_numpy()
    chart = figure(
        x=f"Predicted: {outline.label(response, unit=True)}",
        y=chance_title(outline, shown.sought),
        height=350,
        yaxis={"tickformat": ".0%", "range": [-0.04, 1.04]},
    )
    for k, label in enumerate(outline.classes):
        for seen in (False, True):
            rows = np.flatnonzero((added["predicted_class"] == label).to_numpy() & (trained == seen))
            if len(rows):
                chart.add_scatter(
                    x=added[f"{response}_predicted"].iloc[rows].tolist(),
                    y=shown.chance[rows].tolist(),
                    customdata=rows[:, None].tolist(),
                    hovertext=labels[rows],
                    name=inert(outline.class_label(k), 24) + (", in training" if seen else ""),
                    mode="markers",
                    showlegend=True,
                    marker={
                        "color": PALETTE[k],
                        "size": 10,
                        "symbol": "circle-open" if seen else "circle",
                        "opacity": 0.8,
                        "line": {"width": 2 * seen},
                    },
                    hovertemplate="<b>%{hovertext}</b><br>%{x:.3g}, %{y:.0%}<extra></extra>",
                )
    return chart


def x_sites(screened: Screened) -> pd.DataFrame:
    """Each way to read a Heusler compound as X (or XX′), Y and Z: its position, x, and two atomic numbers."""
    compounds = screened.compounds
    assert compounds is not None
    ways: dict[str, list[tuple[int, ...]]] = {
        "full": [(0, 1, 2)],
        "half": [(0, 1, 2), (1, 0, 2), (2, 1, 0)],
        "quaternary": [(*pair, *sorted({0, 1, 2, 3} - set(pair))) for pair in combinations(range(4), 2)],
    }
    frames = [pd.DataFrame(columns=["position", "x", "y", "z"])]
    for family, orders in ways.items():
        rows = np.flatnonzero(compounds.in_family(family))
        for order in orders:
            *xs, y, z = compounds.elements[rows][:, order].T
            x = SYMBOLS[np.sort(xs, axis=0)[::-1]].sum(axis=0) + "₂" * (family == "full")
            frames.append(pd.DataFrame({"position": rows, "x": x, "y": y, "z": z}))
    return pd.concat(frames)


def site_map(screened: Screened, sites: pd.DataFrame) -> go.Figure:
    """The chance of the class sought over Y and Z, for the rows of `x_sites` with one x."""
    rows, pairs = sites["position"].to_numpy(int), sites[["y", "z"]].to_numpy(int, copy=True)
    shown = screened.take(rows)
    # Y and Z are interchangeable. Elements that a pattern holds fixed go on one axis, as they were typed.
    counts = np.bincount(pairs.ravel())[pairs]
    if (swap := counts[:, 1] > 2 * counts[:, 0]).any() and (counts[:, 0] > 2 * counts[:, 1]).any():
        pairs[swap] = pairs[swap, ::-1]
    axes = [sorted(set(column), key=MENDELEEV.__getitem__) for column in pairs.T]
    y, x = (pd.Index(axis).get_indexer(column) for axis, column in zip(axes, pairs.T, strict=True))
    chance = shown.chance
    z = np.full((len(axes[0]), len(axes[1])), np.nan)
    z[y, x] = chance
    trained = shown.added["in_training"].to_numpy()
    font = {"tickfont": {"size": 13 if max(z.shape) < 25 else 9}, "tickangle": 0 if z.shape[1] < 25 else -90}
    return figure(
        go.Heatmap(
            z=z,
            zmin=0,
            zmax=1,
            colorscale=[[0, "#f6d9a8"], [0.5, "#dfe5ea"], [1, BLUE]],
            xgap=1,
            ygap=1,
            hoverinfo="skip",
            colorbar=colour_bar(chance_title(shown.outline, shown.sought), tickformat=".0%"),
        ),
        go.Scatter(
            x=x.tolist(),
            y=y.tolist(),
            mode="markers",
            marker={"size": 4, "color": np.where(trained, "#444", "rgba(0,0,0,0)")},
            customdata=np.column_stack([rows, chance]).tolist(),
            hovertext=[
                label + ", in training" * int(seen)
                for label, seen in zip(row_labels(shown), trained, strict=True)
            ],
            hovertemplate="<b>%{hovertext}</b>: %{customdata[1]:.0%}<extra></extra>",
            showlegend=False,
        ),
        x="Z",
        y="Y",
        height=max(330, 11 * len(z)),
        margin={"t": 5},
        xaxis=ticks(SYMBOLS[axes[1]]) | font | {"range": [-0.5, z.shape[1] - 0.5]},
        yaxis=ticks(SYMBOLS[axes[0]])
        | {"tickfont": {"size": 13 if len(z) < 25 else 9}, "range": [-0.5, len(z) - 0.5]},
    )
