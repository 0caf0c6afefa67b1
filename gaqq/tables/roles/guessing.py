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
    roles = Roles(
        stable_below=float(survey.choices.stable_below),
        formula=survey.source.formula,
        sites=survey.source.sites,
        site_reading=survey.source.reading,
    )
    if survey.choices.sites is None and survey.source.open_to_doubt(survey.head).any():
        roles = roles.warning(survey.source.explanation())
    roles = with_responses(roles, survey, comparison)
    roles = with_class(roles, survey, comparison)
    return with_features(roles, survey)
