"""How the bundled models scored on groups of compounds that their fit lacked."""

from functools import cache

import pandas as pd

from gaqq.paths import DATA

HELD_OUT_GROUPS = DATA / "models" / "held-out-groups.parquet"


@cache
def held_out_groups() -> pd.DataFrame:
    """Each family's predictions for whole groups of compounds that one fit lacked, and for random ones.

    Columns: family, group, formula, distance (from that fit's rows, 0 to 1); the enthalpy in eV/atom as
    observed, predicted, low and high; stable and p_stable.
    """
    return pd.read_parquet(HELD_OUT_GROUPS)
