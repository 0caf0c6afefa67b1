"""Which column holds the class, and which of its labels means stable."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from gaqq.errors import InputError
from gaqq.tables import cells
from gaqq.tables.limits import HEAD_ROWS, MAX_CLASSES, MIN_CLASS_ROWS
from gaqq.tables.names import is_identifier, is_kind, stated_unit, usable_first, words
from gaqq.tables.roles.features import is_cut
from gaqq.tables.roles.profiles import Profile
from gaqq.tables.roles.responses import with_distance_unit
from gaqq.tables.roles.roles import Roles
from gaqq.tables.roles.survey import OqmdComparison, Survey
from gaqq.tables.wording import option, quote, quoted

# As `cells.label_key` spells them: TRUE and yes are "1".
_STABLE_OR_NOT = [("stable", "unstable"), ("stable", "not stable"), ("stabil", "instabil")]
_YES_OR_NO = [("1", "0"), ("y", "n"), ("t", "f"), ("s", "u"), ("1", "-1"), ("ja", "nein"), ("oui", "non")]
_SIGNIFICANCE = 0.005  # of the rank test that one label has the lower energies


def with_class(roles: Roles, survey: Survey, comparison: OqmdComparison) -> Roles:
    """The roles with the class column and its meaning; without one, if none can be guessed."""
    column = survey.choices.class_column
    if column is None:
        column = _guess_column(survey, roles)
    if not column:
        return roles
    roles = replace(roles, class_column=column)
    if not _holds_distances(column, survey.profiles[column]):
        return _with_stable_label(roles, survey, comparison, column).warning(
            *_cut_warnings(roles, survey, column)
        )
    roles = replace(roles, class_is_distance=True, stable_label="stable")
    if not _is_about_stability(column):
        roles = roles.warning(f"{quote(column)} holds numbers, which are read as hull distances.")
    return with_distance_unit(roles, survey, comparison, column)


def _is_about_stability(column: str) -> bool:
    return is_kind(column, "distance") or is_kind(column, "stability")


def _distance_columns(profiles: dict[str, Profile]) -> list[str]:
    return [
        column
        for column, found in profiles.items()
        if found.filled and _is_about_stability(column) and _holds_distances(column, found)
    ]


def _guess_column(survey: Survey, roles: Roles) -> str | None:
    free = survey.free(*roles.responses)
    distances = _distance_columns(free)
    distances.sort(key=lambda column: (column not in survey.choices.units, usable_first(column)))
    few = [column for column, found in free.items() if found.filled and found.distinct <= MAX_CLASSES]
    labels = [column for column in few if _is_about_stability(column) and column not in distances]
    labels += [column for column in few if is_kind(column, "class") and free[column].whole]
    # Beside formulas, a text column is more likely the Heusler type than the thing to predict.
    if not survey.source.columns:
        texts = [column for column in few if _holds_categories(column, free[column])]
        labels += [column for column in texts if is_kind(column, "grouping")]
        if len(texts) == 1:
            labels += texts
        labels += [c for c in few if words(c) in ("z", "target", "outcome") and free[c].distinct == 2]
    # Whoever names the stable label has labels in mind.
    guesses = labels + distances if survey.choices.stable_label else distances + labels
    return guesses[0] if guesses else None


def _holds_categories(column: str, found: Profile) -> bool:
    return not found.numeric and 1 < found.distinct <= found.filled / 2 and not is_identifier(column)


def _holds_distances(column: str, found: Profile) -> bool:
    """Whether a class column holds hull distances, rather than labels."""
    named_for_distance = is_kind(column, "distance") and not is_kind(column, "stability")
    if not found.numeric:  # perhaps numbers written with their unit, which an error will point out
        return named_for_distance and found.distinct > 3
    if found.distinct == 2 and found.whole and np.nanmax(np.abs(found.values)) <= 1:
        return False  # yes or no, whatever the header
    if named_for_distance:
        return True
    if is_kind(column, "stability") and (stated_unit(column) or not found.whole):
        return True
    return found.distinct > MAX_CLASSES or (not found.whole and found.distinct > found.filled / 2)


def _with_stable_label(roles: Roles, survey: Survey, comparison: OqmdComparison, column: str) -> Roles:
    texts = survey.head.text(column)
    keys, spelt = cells.label_keys(texts), cells.spellings(texts)
    chosen = survey.choices.stable_label
    if chosen is not None:
        if chosen and cells.label_key(chosen) not in spelt and len(texts) < HEAD_ROWS:
            raise InputError(
                f"No row has the label {quote(chosen)} in {quote(column)}. Choose the label that means "
                f"stable {option('--stable-label', 'LABEL')} among {quoted(spelt.values())}."
            )
        return replace(roles, stable_label=spelt.get(cells.label_key(chosen), chosen) or None)

    # A sorted file may show only one of its two labels in the first rows, and a slip may add a third.
    common = {key for key in spelt if (keys == key).sum() >= MIN_CLASS_ROWS} or set(spelt)
    pairs = _STABLE_OR_NOT + _YES_OR_NO if _is_about_stability(column) else _STABLE_OR_NOT
    pair = next((pair for pair in pairs if common and common - {"none"} <= set(pair)), None)
    if pair is None:
        return replace(roles, stable_label=spelt.get("stable"))
    if pair in _STABLE_OR_NOT:
        return replace(roles, stable_label=spelt.get(pair[0], pair[0]))

    by_name = _stable_by_name(column, *pair)
    by_values = _lower_label(keys, _energies(roles, survey, comparison), *pair)
    yes, no = (spelt.get(key, key) for key in pair)
    if by_name and by_values and by_name != by_values:
        doubt = (
            f"By its name, {quote(spelt[by_name])} in {quote(column)} means stable, "
            "but those rows have the higher energies."
        )
    elif by_name or by_values:
        return replace(roles, stable_label=yes if (by_name or by_values) == pair[0] else no)
    else:
        doubt = f"Neither its name nor the energies tell which label of {quote(column)} means stable."
    likelier, other = (no, yes) if by_values == pair[1] else (yes, no)
    question = (
        f"{doubt} Choose the label that means stable {option('--stable-label', likelier)} or "
        f"{option('--stable-label', other)}."
    )
    return replace(roles, questions=(*roles.questions, question))


def _stable_by_name(column: str, yes: str, no: str) -> str | None:
    """The answer that means stable to the question in the header; None if the header asks none."""
    text = words(column)
    # A comparison says more than the words around it, as in "e_above_hull < 0.05".
    if re.search("[<≤]|= *0", column.replace(">=", ">")) or re.search(
        r"\b(below|under|less|lt|le|within)\b", text
    ):
        return yes
    if re.search("[>≥]", column) or re.search(r"(un|in|meta|not )stab|\b(above|over|off|gt|ge)\b", text):
        return no
    return yes if is_kind(column, "stability") else None


def _energies(roles: Roles, survey: Survey, comparison: OqmdComparison) -> np.ndarray | None:
    """The best measure of stability at hand: the table's hull distance, its enthalpy, or a known one."""
    columns = _distance_columns(survey.profiles)
    if roles.enthalpy:
        columns.append(roles.enthalpy)
    numeric = [survey.profiles[column].values for column in columns if survey.profiles[column].numeric]
    return numeric[0] if numeric else comparison.distances


def _lower_label(keys: np.ndarray, energies: np.ndarray | None, one: str, other: str) -> str | None:
    """The label whose rows have clearly the lower energies, if either has."""
    from scipy.stats import mannwhitneyu  # slow to import, and screening never needs it

    if energies is None:
        return None
    groups = {key: energies[(keys == key) & ~np.isnan(energies)] for key in (one, other)}
    if min(map(len, groups.values())) < MIN_CLASS_ROWS:
        return None
    for low, high in ((one, other), (other, one)):
        if mannwhitneyu(groups[low], groups[high], alternative="less").pvalue < _SIGNIFICANCE:
            return low
    return None


def _cut_warnings(roles: Roles, survey: Survey, column: str) -> list[str]:
    """A warning for each response that the labels were merely cut from."""
    labels, warnings = survey.profiles[column].values, []
    for response in roles.responses:
        values = survey.profiles[response].values
        if not is_cut(labels, values):
            continue
        signs = pd.Series(np.sign(values)).replace(0, np.nan)
        cut = "the sign of" if signs.groupby(labels).nunique().max() == 1 else "a threshold on"
        text = f"{quote(column)} is just {cut} {quote(response)}, so it adds nothing to it."
        if response == roles.enthalpy:
            text += " A negative enthalpy does not make a compound stable."
        warnings.append(text)
    return warnings
