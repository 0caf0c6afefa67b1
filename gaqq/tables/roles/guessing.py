"""Roles from the user's choices, the names of the columns and their first values."""

from gaqq.tables.roles.classes import with_class
from gaqq.tables.roles.features import with_features
from gaqq.tables.roles.responses import with_responses
from gaqq.tables.roles.roles import Roles
from gaqq.tables.roles.survey import OqmdComparison, Survey


def guess_roles(survey: Survey, comparison: OqmdComparison) -> Roles:
    """Complete the user's choices. A response or class that cannot be guessed is left empty.

    Where two readings stay plausible, the roles hold a question, and `prepare_rows` asks it.
    """
    roles = Roles(stable_below=float(survey.choices.stable_below), source=survey.source)
    doubtful, doubt = survey.source.doubt(survey.head)
    if doubtful.any() and not (survey.source.sites and survey.choices.sites):
        roles = roles.warning(doubt)
    roles = with_responses(roles, survey, comparison)
    roles = with_class(roles, survey, comparison)
    return with_features(roles, survey, comparison)
