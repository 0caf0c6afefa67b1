"""What the columns of a Heusler phase do not show, in a sentence or two."""

import numpy as np

from gaqq.chemistry.elements import SYMBOLS
from gaqq.chemistry.orders import order_names
from gaqq.notes import blank_texts, join_notes, notes_where
from gaqq.phases.made import DISORDERED, HEUSLER, OTHER
from gaqq.phases.phase import DFT, HeuslerPhase
from gaqq.phases.potential import with_stand_ins

_WORTH_SAYING = 0.02  # eV/atom
_EVIDENTLY = 0.1  # eV/atom
_MAGNETS_MISSED_UP_TO = 0.25  # eV/atom above the hull; Mn2PtSn, which has been made, gets 0.21


def phase_notes(phase: HeuslerPhase, orders: np.ndarray) -> np.ndarray:
    """A note for each compound in these orders, or ""."""
    at = (np.arange(len(orders)), orders)
    return join_notes(
        _on_experiment(phase, at),
        _on_competitors(phase, at),
        _on_the_entry(phase, at),
        _on_magnets(phase, at),
        notes_where(phase.c_over_a_is_guessed[at], "Its c/a is only a guess: the usual one."),
        _on_stand_ins(phase),
    )


def _on_experiment(phase: HeuslerPhase, at: tuple) -> np.ndarray:
    made_as, distance = phase.evidence.made_as, phase.distance[at]
    made = (made_as == HEUSLER) | (made_as == DISORDERED)
    notes = notes_where(made_as == OTHER, "The COD lists it only as made in another structure.")
    for row in np.flatnonzero(made & (distance > phase.stable_below) & (at[1] == phase.likeliest)):
        notes[row] = (
            f"It has been made, though it lies {distance[row]:.2f} eV/atom above the hull: it is metastable "
            "or disordered, or DFT errs."
        )
    return notes


def _on_competitors(phase: HeuslerPhase, at: tuple) -> np.ndarray:
    """A lower structure that is known; or else why the chance is lower than the hull distance suggests."""
    found, above = phase.evidence, phase.enthalpy[at] - phase.rival
    seems_stable = phase.distance[at] <= phase.stable_below
    notes = notes_where(
        seems_stable & (phase.p_stable[at] < 0.5),
        "Competing phases that the bundled data lacks may lie lower.",
    )
    unnamed_rival = seems_stable & (phase.p_lowest[at] < 0.5) & (found.made_as == "")
    notes[unnamed_rival] = "Compounds like it mostly take another structure."
    notes[unnamed_rival & (above > -_WORTH_SAYING)] = "Another structure is about as low."

    missing = found.missing_competitors
    thin = np.flatnonzero(seems_stable & (missing.any(axis=1)))
    symbols = SYMBOLS[found.compounds.elements[thin, missing[thin].argmax(axis=1)]]
    notes[thin] = "Few competing phases of " + symbols + " are known, so the chance is lowered."
    lower = on_lower_structures(phase, at[1])
    return np.where(lower != "", lower, notes)


def on_lower_structures(phase: HeuslerPhase, orders: np.ndarray) -> np.ndarray:
    """A note where a database has another structure below the phase in this order, or ""."""
    above, notes = phase.enthalpy[np.arange(len(orders)), orders] - phase.rival, blank_texts(len(orders))
    for row in np.flatnonzero(above > _WORTH_SAYING):
        where = "OQMD" if phase.rival[row] == phase.evidence.entry[row] else "the Materials Project"
        notes[row] = f"A different structure is lower by about {above[row]:.1g} eV/atom, in {where}."
    return notes


def _on_the_entry(phase: HeuslerPhase, at: tuple) -> np.ndarray:
    """Why OQMD's value, which stands in the same row, is higher."""
    found = phase.evidence
    is_entry = found.is_cubic_entry + found.is_distorted_entry
    which, is_an_order = is_entry.argmax(axis=1), is_entry.max(axis=1) > 0.5
    above, notes = found.entry - phase.enthalpy[at], blank_texts(len(which))
    rows = np.flatnonzero(above > np.where(is_an_order, _WORTH_SAYING, _EVIDENTLY))
    for row, name in zip(rows, order_names(found.compounds.take(rows), which[rows]), strict=True):
        kind = "a wrong order or a failed run"
        if is_an_order[row]:
            kind = "its cubic cell" if which[row] == at[1][row] else f"the order {name}"
        notes[row] = f"OQMD's entry seems to be {kind}, {above[row]:.1g} eV/atom above this phase."
        if is_an_order[row] and which[row] == at[1][row] and phase.source[row, which[row]] != DFT:
            notes[row] = (
                "OQMD's entry seems to be its cubic cell. Distorting is assumed to gain the usual "
                f"{above[row]:.1g} eV/atom."
            )
    return notes


def _on_magnets(phase: HeuslerPhase, at: tuple) -> np.ndarray:
    """The known failure: of cells rich in Cr, Mn and Fe, stable ones are missed."""
    is_magnet = (phase.evidence.magnetic_share >= 0.5) & ~phase.evidence.compounds.in_family("half")
    just_missed = (phase.p_stable[at] < 0.5) & (phase.distance[at] < _MAGNETS_MISSED_UP_TO)
    return notes_where(
        is_magnet & just_missed, "Magnets like it are often underrated: a tetragonal state may lie lower."
    )


def _on_stand_ins(phase: HeuslerPhase) -> np.ndarray:
    notes, rows = blank_texts(len(phase.rival)), phase.evidence.has_stand_in
    compounds = phase.evidence.compounds.take(rows)
    stand_ins = with_stand_ins(compounds).elements
    at = (np.arange(len(compounds)), (stand_ins != compounds.elements).argmax(axis=1))
    own, like = SYMBOLS[compounds.elements[at]], SYMBOLS[stand_ins[at]]
    notes[rows] = (
        own + " is outside the bundled data, so the phase is estimated with " + like + " in its place."
    )
    return notes
