"""Roles from the user's choices, the names of the columns and their first values."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from gaqq.errors import InputError
from gaqq.tables import cells
from gaqq.tables.limits import HEAD_ROWS, MAX_CLASSES
from gaqq.tables.names import ELEMENT, TO_EV, is_identifier, is_kind, stated_unit, words
from gaqq.tables.roles.compositions import find_formula, find_sites
from gaqq.tables.roles.features import Profile, is_cut, leak, profile, reason_by_name, reason_by_values
from gaqq.tables.roles.roles import Roles
from gaqq.tables.table import Table
from gaqq.tables.wording import quote, quoted

Profiles = dict[str, Profile]


def guess_roles(
    table: Table,
    *,
    responses: Iterable[str] = (),
    class_column: str | None = None,
    formula: str | None = None,
    stable_below: float = 0.05,
    stable_label: str | None = None,
    ignore: Iterable[str] = (),
    keep: Iterable[str] = (),
    units: Mapping[str, str] | None = None,
) -> Roles:
    """Complete the user's choices. A response or class that cannot be guessed is left empty.

    "" as `class_column`, `formula` or `stable_label` means that there is none. `keep` makes features
    of columns that would be left out. `stable_below` is in eV/atom; `units` maps columns to keys of TO_EV.
    """
    head = table.head()
    responses, ignore, keep = (tuple(dict.fromkeys(map(head.require, c))) for c in (responses, ignore, keep))
    class_column = class_column and head.require(class_column)
    formula = formula and head.require(formula)
    stated = {head.require(column): unit for column, unit in (units or {}).items()}
    chosen = [*responses, *filter(None, [class_column, formula]), *ignore]
    _check_choices(chosen, stated, stable_below)
    profiles = {column: profile(head, column) for column in head.columns}
    free = {c: found for c, found in profiles.items() if c not in chosen and c not in keep}
    warnings: list[str] = []
    # Among element fractions, Hf is no enthalpy, V no volume and Y no response.
    elements = [c for c in free if re.fullmatch(ELEMENT, c) and free[c].numeric]
    fractions = {c for c in elements if len(elements) > 3 and not (free[c].values < 0).any()}

    sites: tuple[str, ...] = ()
    if formula is None:
        texts = [column for column, found in free.items() if not found.numeric]
        formula = find_formula(head, texts)
        sites = () if formula else find_sites(head, texts)
    if len(sites) == 3:
        warnings.append(
            f"The sites {quoted(sites)} are read as X₂YZ, or as XYZ where a type column says half. "
            "For other compositions, add a formula column."
        )
    has_formulas = bool(formula or sites)
    free = {c: found for c, found in free.items() if c not in (formula, *sites, *fractions)}
    responses = responses or _guess_response(free)
    free = {c: found for c, found in free.items() if c not in responses}
    if class_column is None:
        class_column = _guess_class(free, has_formulas, bool(stable_label), stated)

    energies = [c for c in responses if is_kind(c, "enthalpy")]
    energies += [c for c in responses if c in stated and not is_kind(c, "distance")]
    enthalpy = next(iter(energies), None)
    about_energy = bool(enthalpy) or any(is_kind(c, "distance") for c in responses)
    is_distance = bool(class_column) and _is_distance(class_column or "", profiles[class_column or ""])
    found_units = {}
    for column in filter(None, [enthalpy, class_column if is_distance else None]):
        if unit := _unit(column, stated.get(column), profiles[column], column == enthalpy, warnings):
            found_units[column] = unit
    answers = {column: profiles[column] for column in responses}
    labels = None
    if class_column and is_distance:
        stable_label = "stable"
        answers[class_column] = profiles[class_column]
        if not is_kind(class_column, "distance") and not is_kind(class_column, "stability"):
            warnings.append(f"{quote(class_column)} holds numbers, which are read as hull distances.")
    elif class_column:
        stable_label = _stable_label(head, class_column, stable_label)
        labels = answers[class_column] = replace(profiles[class_column], numeric=False)
        warnings += [
            f"{quote(class_column)} is just {_cut_of(labels, profiles[c])} {quote(c)}, so it adds nothing "
            "to it." + (" A negative enthalpy does not make a compound stable." if c == enthalpy else "")
            for c in responses
            if is_cut(labels.values, profiles[c].values)
        ]
    else:
        stable_label = None

    features, ignored = [], dict.fromkeys(ignore, "your choice")
    for column, found in profiles.items():
        if column in (*responses, class_column, formula, *sites, *ignore):
            continue
        reason = None
        if column not in fractions:
            reason = reason_by_name(column, has_formulas, about_energy or bool(stable_label))
        reason = reason or reason_by_values(head, column, found, has_formulas) or leak(found, answers)
        if not reason and labels and found.numeric and is_cut(labels.values, found.values):
            cut = f"a threshold on it gives {quote(class_column)} exactly"
            # Other classes, such as species, may well differ that much in an honest feature.
            if stable_label:
                reason = f"{cut}, which gives the answer away"
            else:
                warnings.append(f"Leave out {quote(column)} if the classes were made from it: {cut}.")
        if reason and column not in keep:
            ignored[column] = reason
            continue
        features.append(column)
        if reason and "answer away" in reason:
            warnings.append(f"{quote(column)} is kept as a feature by your choice: {reason}.")
    return Roles(
        responses=responses,
        class_column=class_column or None,
        class_is_distance=is_distance,
        stable_below=float(stable_below),
        stable_label=stable_label,
        formula=formula or None,
        sites=sites,
        features=tuple(features),
        ignored=ignored,
        enthalpy=enthalpy if enthalpy in found_units else None,
        units=found_units,
        warnings=tuple(warnings),
    )


def _check_choices(chosen: list[str], units: dict[str, str], stable_below: float) -> None:
    if twice := [column for i, column in enumerate(chosen) if column in chosen[:i]]:
        raise InputError(f"The column {quote(twice[0])} was given two roles. Choose one for it.")
    if unknown := [unit for unit in units.values() if unit not in TO_EV]:
        raise InputError(f"The unit {quote(unknown[0])} is not known. Choose among {quoted(TO_EV)}.")
    if not math.isfinite(stable_below):
        raise InputError("The stability threshold must be a number of eV/atom, such as 0.05.")


def _per_atom_first(column: str) -> tuple[bool, ...]:
    """Among several names for one quantity: a usable unit, then a name in full, then per atom."""
    text = words(column)
    unusable = stated_unit(column) not in (None, "eV", "meV", *TO_EV)
    return unusable, not re.search("form|mix|delta|hull", text), "atom" not in text


def _guess_response(free: Profiles) -> tuple[str, ...]:
    # By name alone if need be: an enthalpy column full of "−0.4 eV" then gets an error that names a cell.
    named = [c for c, found in free.items() if is_kind(c, "enthalpy") and found.filled]
    named.sort(key=lambda column: (not free[column].numeric, _per_atom_first(column)))
    named += [
        c for c, found in free.items() if is_kind(c, "response") and found.numeric and found.distinct > 2
    ]
    return tuple(named[:1])


def _guess_class(free: Profiles, has_formulas: bool, wants_labels: bool, units: dict[str, str]) -> str | None:
    few = [c for c, found in free.items() if found.filled and found.distinct <= MAX_CLASSES]
    about_stability = [
        c for c in free if free[c].filled and (is_kind(c, "distance") or is_kind(c, "stability"))
    ]
    distances = [c for c in about_stability if _is_distance(c, free[c])]
    distances.sort(key=lambda column: (column not in units, _per_atom_first(column)))
    labels = [c for c in about_stability if c in few and c not in distances]
    labels += [c for c in few if is_kind(c, "class") and free[c].whole]
    texts = [c for c in few if not free[c].numeric and 1 < free[c].distinct <= free[c].filled / 2]
    texts = [c for c in texts if not is_identifier(c)]
    # Beside formulas, a text column is more likely the Heusler type than the thing to predict.
    if not has_formulas:
        labels += [c for c in texts if is_kind(c, "grouping")] + (texts if len(texts) == 1 else [])
        labels += [c for c in few if words(c) in ("z", "target", "outcome") and free[c].distinct == 2]
    return next(iter(labels + distances if wants_labels else distances + labels), None)


def _is_distance(column: str, found: Profile) -> bool:
    yes_no = found.distinct <= 2 and found.whole and np.nanmax(np.abs(found.values), initial=0) <= 1
    if is_kind(column, "distance") and not is_kind(column, "stability"):
        # All zeros is a list of compounds on the hull, not a yes/no column.
        return (not yes_no or found.distinct == 1) if found.numeric else found.distinct > 3
    if not found.numeric:
        return False
    if is_kind(column, "stability") and (stated_unit(column) or not found.whole):
        return True
    return found.distinct > MAX_CLASSES or (not found.whole and found.distinct > found.filled / 2)


def _unit(
    column: str, chosen: str | None, found: Profile, is_enthalpy: bool, warnings: list[str]
) -> str | None:
    """The column's unit, or None if its header gives one that cannot be converted."""
    written = stated_unit(column)
    unit = chosen or {None: "eV/atom", "eV": "eV/atom", "meV": "meV/atom"}.get(written, written)
    if unit not in TO_EV:
        effect = "It is predicted as it is, but not compared with" if is_enthalpy else "It cannot be cut by"
        warnings.append(
            f"{quote(column)} is in {unit}. {effect} energies per atom: convert it to eV/atom, "
            "or set its unit if the header is wrong."
        )
        return None
    if not chosen and written in ("eV", "meV", "kJ/mol"):
        meaning = "per mole of atoms" if unit == "kJ/mol" else "per atom"
        warnings.append(f"{quote(column)} is taken to be {meaning}. If it is per formula unit, convert it.")
    sizes = np.abs(found.values[np.nan_to_num(found.values) != 0]) * TO_EV[unit]
    if found.numeric and len(sizes):
        high = np.quantile(sizes, 0.9)
        if not 0.003 < high < (5 if is_enthalpy else 3):
            warnings.append(
                f"The values of {quote(column)} reach {high / TO_EV[unit]:.3g}, which is very "
                f"{'large' if high > 1 else 'small'} for {unit}. Check its unit."
            )
    return unit


def _stable_label(head: Table, column: str, chosen: str | None) -> str | None:
    known = cells.spellings(head.text(column))
    if chosen is not None:
        if chosen and cells.label_key(chosen) not in known and len(head.frame) < HEAD_ROWS:
            raise InputError(
                f"No row has the label {quote(chosen)} in {quote(column)}. "
                f"Choose the one that means stable among {quoted(known.values())}."
            )
        return known.get(cells.label_key(chosen), chosen) or None
    # A sorted file may show only one of its two labels in the first rows.
    pairs = [("stable", "unstable"), ("stable", "not stable"), ("stabil", "instabil")]
    if is_kind(column, "stability") or is_kind(column, "distance"):
        pairs += [("1", "0"), ("y", "n"), ("t", "f"), ("s", "u"), ("1", "-1"), ("ja", "nein"), ("oui", "non")]
    for yes, no in pairs:
        if known and set(known) - {"none"} <= {yes, no}:
            negated = "stab" not in yes and re.search("(un|in|meta|not )stab|above", words(column))
            return known.get(no, no) if negated else known.get(yes, yes)
    return known.get("stable")


def _cut_of(labels: Profile, response: Profile) -> str:
    signs = pd.Series(np.sign(response.values)).replace(0, np.nan)
    return "the sign of" if signs.groupby(labels.values).nunique().max() == 1 else "a threshold on"
