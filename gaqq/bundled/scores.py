"""How the bundled models scored on new compounds, and on groups that their fit lacked."""

from functools import cache

import pandas as pd

from gaqq.chemistry.families import LABELS
from gaqq.paths import DATA
from gaqq.phases.constants import constants

HELD_OUT_GROUPS = DATA / "models" / "held-out-groups.parquet"


@cache
def held_out_groups() -> pd.DataFrame:
    """Each family's predictions for whole groups of compounds that one fit lacked, and for random ones.

    Columns: family, group, formula, distance (from that fit's rows, 0 to 1); the enthalpy in eV/atom as
    observed, predicted, low and high; stable and p_stable.
    """
    return pd.read_parquet(HELD_OUT_GROUPS)


def phase_scores(family: str) -> tuple[str, str]:
    """The error of the family's Heusler phases against other people's DFT, and their other scores."""
    found = constants()["accuracy"][family]
    return (
        f"{1000 * found['error']:.0f} meV/atom",
        f"The 90% interval held {found['coverage']:.0%} of {found['rows']}. The site order was right for "
        f"{found['order']:.0%}.",
    )


def phase_accuracy(family: str) -> str:
    """The same as a paragraph."""
    error, details = phase_scores(family)
    return (
        f"Against other people's DFT, the Heusler phase of a new {LABELS[family]} was off by {error} on "
        f"average. {details} Not a blind test: some constants were fitted to that DFT."
    )
