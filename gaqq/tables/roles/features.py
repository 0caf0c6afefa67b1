"""Which columns can be features, and why the others cannot."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gaqq.tables import cells
from gaqq.tables.limits import MAX_CATEGORIES, MIN_ROWS
from gaqq.tables.names import is_computed, is_identifier, is_kind, words
from gaqq.tables.roles.compositions import repeats_formula
from gaqq.tables.roles.profiles import Profile
from gaqq.tables.roles.roles import Roles
from gaqq.tables.roles.survey import Survey
from gaqq.tables.wording import option, quote

_SAME_QUANTITY = 0.9999  # the correlation of a column with its rounded copy
_LEAST_ODDS = 1e5  # against labels that sort themselves along a column by chance
_MOST_TIED = 0.02  # the share of rows that rounding may leave on a threshold


@dataclass(frozen=True)
class Objection:
    """Why a column should be no feature. One that `leaks` would flatter every score."""

    cause: str
    leaks: bool = False

    def __str__(self) -> str:
        return f"{self.cause}, which gives the answer away" if self.leaks else self.cause


def with_features(roles: Roles, survey: Survey) -> Roles:
    """The roles with every remaining column as a feature, or left out for a reason."""
    ignored = dict.fromkeys(survey.choices.ignore, "your choice")
    taken = {*roles.responses, roles.class_column, *roles.source.columns, *survey.choices.assigned}
    roles = replace(roles, features=tuple(c for c in survey.profiles if c not in taken), ignored=ignored)
    answers = {column: survey.profiles[column] for column in roles.responses}
    if roles.class_column:
        answers[roles.class_column] = replace(
            survey.profiles[roles.class_column], numeric=roles.class_is_distance
        )
    formulas = roles.source.texts(survey.head)

    for column in roles.features:
        found = survey.profiles[column]
        objection = None if column in survey.fractions else _by_name(column, roles)
        objection = objection or _by_values(survey, column, formulas) or _as_copy(found, answers)
        if not objection and _splits_labels(found, roles, survey):
            cut = f"a threshold on it gives {quote(roles.class_column)} exactly"
            if roles.stable_label:
                objection = Objection(cut, leaks=True)
            else:  # other classes, such as species, may well differ that much in an honest feature
                roles = roles.warning(
                    f"Leave out {quote(column)} {option('--ignore', column)} if the classes were made from "
                    f"it: {cut}."
                )
        if objection:
            roles = objected_to(roles, column, objection, survey.choices.keep)
    return roles


def objected_to(roles: Roles, column: str, objection: Objection, keep: tuple[str, ...]) -> Roles:
    """The roles without this feature, unless the user keeps it."""
    if column not in keep:
        return roles.leaving_out([column], str(objection))
    if objection.leaks:
        return roles.warning(f"{quote(column)} is kept as a feature by your choice: {objection}.")
    return roles


def _by_name(column: str, roles: Roles) -> Objection | None:
    if is_identifier(column):
        return Objection("an identifier or a remark, not a property")
    if re.search(r"\bpredicted\b|^p stable$", words(column)):
        return Objection("an earlier prediction", leaks=True)
    is_energy = is_kind(column, "enthalpy") or is_kind(column, "total energy")
    predicts_energy = any(is_kind(c, "enthalpy") or is_kind(c, "distance") for c in roles.responses)
    if predicts_energy or roles.enthalpy or roles.stable_label:
        if is_kind(column, "distance") or is_kind(column, "stability"):
            return Objection("a measure of stability", leaks=True)
        if is_energy:
            return Objection("an energy of the compound itself", leaks=True)
    if roles.source.columns and (is_computed(column) or is_energy or is_kind(column, "distance")):
        return Objection("a result of the calculation, which a new candidate does not have")
    return None


def _by_values(survey: Survey, column: str, formulas: np.ndarray | None) -> Objection | None:
    found = survey.profiles[column]
    if not found.filled:
        return Objection("empty")
    if not found.numeric and formulas is not None and repeats_formula(survey.head, column, formulas):
        return Objection("its elements are already in the formula")
    if 2 * found.filled < len(found.values):
        return Objection("empty in more than half of the rows")
    if found.numeric:
        return Objection("a row number or a code, not a property") if _numbers_rows(survey, column) else None
    if found.distinct == 1:
        return Objection("the same text throughout")
    if found.distinct > min(MAX_CATEGORIES, found.filled / 2):
        return Objection("text with too many different values to be categories")
    return None


def _numbers_rows(survey: Survey, column: str) -> bool:
    """Whether a number column is a saved index, a count of the rows, or codes such as 007."""
    found = survey.profiles[column]
    if not found.whole or found.distinct != len(found.values):
        return False
    nameless = column == survey.head.columns[0] and re.fullmatch(r"Column [A-Z]+", column)
    counts_up = (
        found.distinct >= MIN_ROWS and found.values[0] in (0, 1) and (np.diff(found.values) == 1).all()
    )
    padded = cells.matches(cells.strings(survey.head.frame[column]), r"^0\d").any()
    return bool(nameless or counts_up or padded)


def _as_copy(found: Profile, answers: dict[str, Profile]) -> Objection | None:
    """How the values repeat a response, a hull distance or the labels, if they do."""
    for name, answer in answers.items():
        both = ~np.isnan(found.values + answer.values)
        x, y = found.values[both], answer.values[both]
        if len(x) < MIN_ROWS or x.min() == x.max() or y.min() == y.max():
            continue
        if answer.numeric:
            with np.errstate(all="ignore"):
                if found.numeric and abs(np.corrcoef(x, y)[0, 1]) > _SAME_QUANTITY:
                    return Objection(f"{quote(name)} again, on another scale", leaks=True)
            if found.distinct == 2 and is_cut(x, y):
                return Objection(f"a label made from {quote(name)}", leaks=True)
        elif (
            found.distinct == answer.distinct < len(x) / 4
            and len(set(zip(x, y, strict=True))) == found.distinct
        ):
            return Objection(f"{quote(name)} again, in other words", leaks=True)
    return None


def _splits_labels(found: Profile, roles: Roles, survey: Survey) -> bool:
    if not roles.class_column or roles.class_is_distance or not found.numeric:
        return False
    return is_cut(survey.profiles[roles.class_column].values, found.values)


def is_cut(labels: np.ndarray, values: np.ndarray) -> bool:
    """Whether a threshold on the values gives the two labels, more surely than chance would."""
    both = ~np.isnan(labels + values)
    labels, values = labels[both], values[both]
    if len(pd.unique(labels)) != 2:
        return False
    one, other = values[labels == labels[0]], values[labels != labels[0]]
    low, high = (one, other) if one.max() <= other.min() else (other, one)
    if low.max() > high.min() or np.median(low) == np.median(high):
        return False
    # Rounding can leave both labels on the threshold itself, but not whole classes.
    tied = min((low == low.max()).sum(), (high == low.max()).sum())
    arrangements = math.comb(len(values), min(len(low), len(high), 20))
    return bool(tied <= _MOST_TIED * len(values)) and arrangements > _LEAST_ODDS
