"""From a table and the user's choices to a study: the rows to learn from, and what their columns mean."""

from gaqq.screening.study.building import strays, study_of, study_of_chunk, study_of_frame
from gaqq.screening.study.candidate_tables import candidate_formulas, candidate_orders
from gaqq.screening.study.choices import Choices
from gaqq.screening.study.outline import STABLE_BELOW, Outline, Response
from gaqq.screening.study.study import N_FOLDS, ROWS_PER_FAMILY, Study, example_study

__all__ = [
    "N_FOLDS",
    "ROWS_PER_FAMILY",
    "STABLE_BELOW",
    "Choices",
    "Outline",
    "Response",
    "Study",
    "candidate_formulas",
    "candidate_orders",
    "example_study",
    "strays",
    "study_of",
    "study_of_chunk",
    "study_of_frame",
]
