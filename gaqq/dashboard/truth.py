"""The simulated example's true C and δ beside the recovered ones."""

import numpy as np
import streamlit as st

from gaqq.dashboard.shell import chart
from gaqq.evaluation import teaching
from gaqq.evaluation.teaching import Recovery
from gaqq.figures import structure as figures
from gaqq.figures.blocks import in_blocks
from gaqq.fitting.sparsity import Sparsity
from gaqq.workspace.setup import SIMULATION, Setup


def is_known(setup: Setup, found: Sparsity) -> bool:
    """Whether this is a model of the simulation, with the columns that it was drawn with."""
    return setup.example == SIMULATION and list(found.partial.index) == teaching.COLUMNS


def sentences(found: Sparsity) -> list[str]:
    """The shares of links and of class differences that were found and invented."""
    links = Recovery.of(np.triu(teaching.true_partial_correlations(), 1), np.triu(found.partial, 1))
    gaps = Recovery.of(teaching.true_gaps().to_numpy(), found.gaps.iloc[:, 0].to_numpy())
    return [
        f"{2 * teaching.ROWS_PER_CLASS} rows drawn from one of the paper's simulated designs, so the truth "
        "is known.",
        _shares("C", "links", links),
        _shares("δ", "differences", gaps),
    ]


def _shares(subject: str, things: str, recovery: Recovery) -> str:
    return (
        f"{subject} finds **{recovery.found} of the {recovery.true} true {things}** "
        f"({recovery.found / recovery.true:.0%}), and **invents {recovery.invented}** "
        f"({recovery.invented / max(recovery.kept, 1):.0%} of those that it keeps)."
    )


def charts(found: Sparsity) -> None:
    """Both matrices have the same order of rows."""
    true = teaching.true_partial_correlations()
    blocks = in_blocks(true, 1, len(true))
    left, middle, right = st.columns(3)
    with left:
        chart(figures.links(true, 1, "The true C", blocks), "The true C")
    with middle:
        chart(figures.links(found.partial, 1, "The recovered C", blocks), "The recovered C")
    with right:
        chart(figures.true_gaps(teaching.true_gaps(), found.gaps.iloc[:, 0]), "True and recovered δ")
