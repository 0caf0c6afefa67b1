"""One candidate, as the home page and its own page show it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from gaqq.dashboard.models import screeners_for
from gaqq.dashboard.shell import chart
from gaqq.dashboard.text import literal, percent, quantity, stability_rule
from gaqq.dashboard.workspace import Workspace
from gaqq.errors import InputError
from gaqq.figures import compound as figures
from gaqq.figures.candidates import row_labels
from gaqq.figures.style import chance_title, subscripted
from gaqq.materials.bundled import covered
from gaqq.materials.compounds import Compounds
from gaqq.materials.families import LABELS
from gaqq.screening.fitting.predictor import Predictor
from gaqq.screening.predicting import explain
from gaqq.screening.predicting.candidates import Candidates
from gaqq.screening.predicting.predictions import Screened, covers, features_of, screen
from gaqq.screening.predicting.shortlist import cells
from gaqq.tables import Table

_ENERGY = {
    name: st.column_config.NumberColumn(title, format="%.3f")
    for name, title in (
        ("enthalpy", "DFT enthalpy (eV/atom)"),
        ("hull_distance", "DFT hull distance (eV/atom)"),
    )
}


@dataclass(frozen=True)
class Answer:
    candidates: Candidates
    screened: Screened
    screener: Predictor | None  # None when the prediction is interpolated

    @property
    def row(self) -> pd.Series:
        return self.screened.added.iloc[0]

    @property
    def title(self) -> str:
        return row_labels(self.screened)[0]

    @property
    def facts(self) -> str:
        electrons = self.row.get("valence_electrons", np.nan)
        if np.isnan(electrons):
            return ""
        return f"{LABELS.get(self.row['family'], 'Substituted')} · {electrons:g} valence electrons"


def answer(space: Workspace, table: Table) -> Answer:
    """For a table of one row."""
    assert space.screener is not None
    candidates = Candidates.of(table, space.screener.outline.formula)
    screeners = screeners_for(space, candidates.families)
    screened = screen(candidates, screeners)
    if not screened.predicted[0]:
        raise InputError(screened.added["note"].iloc[0])
    return Answer(
        candidates, screened, next((s for s in screeners if covers(s, screened.compounds).all()), None)
    )


def cards(found: Answer) -> None:
    """The prediction, and apart from it the computed values."""
    outline, row = found.screened.outline, found.row
    responses = [name for name in outline.responses if name != outline.volume][:3]
    called = outline.classes.index(row["predicted_class"])
    left, right = st.columns([3, 2]) if found.screened.compounds is not None else (st.container(), None)
    with left.container(border=True, height="stretch"):
        st.markdown(":blue[**:material/insights: Predicted**]")
        line = st.container(horizontal=True)
        small: dict[str, Any] = {"delta_color": "off", "delta_arrow": "off"}
        for name in responses:
            value, low, high = (
                quantity(row[f"{name}_{end}"], name, outline) for end in ("predicted", "low", "high")
            )
            line.metric(literal(outline.label(name, unit=True)), value, f"90%: {low} to {high}", **small)
        column, k = next(
            ((c, k) for c, k in outline.probability_columns.items() if k == called), ("p_stable", -1)
        )
        line.metric(
            literal(chance_title(outline, k)),
            percent(row[column]),
            literal(f"Called {outline.class_label(called)}"),
            help=stability_rule(outline).capitalize() or None,
            **small,
        )
    if right is not None:
        with right.container(border=True, height="stretch"):
            _known(found, responses)
    if row["note"]:
        (st.warning if row["flagged"] else st.caption)(literal(row["note"]))


def _known(found: Answer, responses: list[str]) -> None:
    outline, row = found.screened.outline, found.row
    if pd.notna(row.get(f"{responses[0]}_in_table")):
        st.markdown("**:material/table_chart: In your table**")
        values = {outline.label(n, unit=True): quantity(row[f"{n}_in_table"], n, outline) for n in responses}
    elif pd.notna(row.get("dft_enthalpy")):
        st.markdown("**:material/science: Computed by DFT (OQMD)**")
        values = {
            f"{title} (eV/atom)": f"{row[c]:.3f}".replace("-", "−")
            for title, c in (("Enthalpy", "dft_enthalpy"), ("Hull distance", "dft_hull_distance"))
        }
    else:
        st.markdown(
            f"**:material/science: {'Not yet computed' if outline.enthalpy else 'Not in your table'}**"
        )
        st.caption("No value is known here for this composition: the prediction is all there is.")
        return
    line = st.container(horizontal=True)
    for label, value in values.items():
        line.metric(literal(label), value)


def why(found: Answer) -> None:
    if (screener := found.screener) is None:
        st.info(
            "This prediction is the weighted mean of its end members'. Open one of them to see its reasons."
        )
        return
    outline, training = screener.outline, screener.training
    own = features_of(found.candidates, screener)[0]
    terms = explain.contributions(screener, training.matrix(found.screened.compounds, own)[0])
    odds = f"Log-odds of {outline.class_label(-1)}" + f" against {outline.class_label(0)}" * (
        len(outline.classes) > 2
    )
    titles = {"response": outline.label(outline.responses[0], unit=True), "log_odds": odds}
    for column, (name, title) in zip(st.columns(2), titles.items(), strict=True):
        with column:
            chart(figures.waterfall(explain.grouped(terms)[name], title), f"Contributions to {title}")
    st.caption(
        "The bars add up to the prediction. They are the model's arithmetic, not causes: related "
        "columns can cancel."
    )

    with st.expander("Every descriptor's contribution"):
        numbers = {
            name: st.column_config.NumberColumn(title, format="%.4f") for name, title in titles.items()
        }
        st.dataframe(terms, column_config=numbers, alt="All contributions")


def competing(found: Answer, compound: Compounds) -> None:
    if not covered(compound)[0]:
        st.info(
            "The bundled phases hold only metals and metalloids, so they cannot say what this competes with."
        )
        return
    left, right = st.columns(2)
    products = explain.decomposition(compound)
    left.markdown(
        f"Its lowest computed rival is this mixture, at **{products['share'] @ products['enthalpy']:.3f} "
        "eV/atom**. Above that enthalpy it decomposes."
    )
    share = st.column_config.NumberColumn("Share of atoms", format="percent", step=0.001)
    left.dataframe(
        products.assign(phase=products["phase"].map(subscripted)),
        hide_index=True,
        column_config={"phase": "Phase", "share": share, **_ENERGY},
        alt="Competing phases",
    )
    left.caption(
        "The predicted hull distance is the model's own estimate. It is not measured against this mixture."
    )
    if np.count_nonzero(compound.elements) == 3:
        with right:
            diagram = figures.phase_diagram(
                explain.chemical_system(compound), compound.fractions[0, :3], found.row["compound"]
            )
            chart(diagram, "Ternary phase diagram")


def neighbours(found: Answer) -> None:
    # A substituted compound stands for its main end member.
    members, compound = found.candidates.members, found.screened.compounds
    if len(members.owners):
        compound = members.compounds.take([int(members.weights.argmax())])
    if compound is None or not compound.family_codes[0]:
        st.info("Only Heusler compounds have bundled neighbours.")
        return
    near = explain.nearest_computed(compound).drop(columns="volume")
    st.dataframe(
        near.assign(formula=near["formula"].map(subscripted)),
        hide_index=True,
        column_config={"formula": "Compound", **_ENERGY},
        alt="Nearest computed compounds",
    )
    st.caption("Computed compounds whose elements are most like this one's, site for site.")


def structure(found: Answer) -> None:
    if not (built := cells(found.screened)):
        st.info(
            "A cell needs an ordered Heusler compound and a predicted volume, which the bundled "
            "examples give."
        )
        return
    name, cell = built.popitem()
    left, right = st.columns(2, vertical_alignment="center")
    with left:
        chart(figures.crystal(cell), f"Ideal cell of {name}")
    right.markdown(cell.describe())
    right.caption("A starting structure at the predicted lattice constant. Relax it before you use it.")
    row = right.container(horizontal=True)
    for label, text, file in (("CIF", cell.cif, f"{name}.cif"), ("POSCAR", cell.poscar, f"{name}.vasp")):
        row.download_button(label, text, file, "text/plain", on_click="ignore", icon=":material/download:")
