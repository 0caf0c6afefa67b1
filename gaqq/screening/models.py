"""The fitted models behind a Screener, and which of them answers for a candidate."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from gaqq.bundled import shipped
from gaqq.chemistry.families import RATIOS
from gaqq.errors import InputError
from gaqq.fitting.fitted import READABLE, FittedStudy
from gaqq.fitting.predictor import Predictor
from gaqq.progress import SILENT, Progress
from gaqq.screening import predictions
from gaqq.screening.candidates import CHUNK, Candidates
from gaqq.screening.predictions import Screened
from gaqq.screening.shortlist import Filters, lacking_text
from gaqq.screening.sources import Sources, joined, with_columns
from gaqq.tables import Table


class Models:
    """A fit for each family of the bundled data, or the one fit of a user's table.

    With `bundled_at`, a threshold in eV/atom, a family that `fits` lacks is loaded when it is first needed.
    """

    def __init__(self, fits: Sequence[FittedStudy] = (), bundled_at: float | None = None) -> None:
        self._fits = {fitted.outline.bundled_family: fitted for fitted in fits}  # a user's is under ""
        self._default = next(iter(self._fits), "full")
        self._bundled_at = bundled_at

    @classmethod
    def of_paper_study(cls) -> "Models":
        """The readable model of 200 X₂YZ that ships with the package."""
        return cls([shipped.load_shipped(shipped.PAPER_STUDY)])

    @property
    def families(self) -> tuple[str, ...]:
        """The Heusler families that they answer for."""
        if self._bundled_at is not None:
            return tuple(RATIOS)
        covered = {family for fitted in self._fits.values() for family in fitted.predictor.features.families}
        return tuple(family for family in RATIOS if family in covered)

    @property
    def own(self) -> FittedStudy | None:
        """The fit of a user's table; None with the bundled data."""
        return self._fits.get("")

    @property
    def fits(self) -> tuple[FittedStudy, ...]:
        """Every fit, the default one first."""
        families = self._fits if self._bundled_at is None else RATIOS
        return tuple(self.fit_of(family) for family in dict.fromkeys([self._default, *families]))

    def fit_of(self, family: str | None = None, progress: Progress = SILENT) -> FittedStudy:
        """The fit that answers for this family, or the default one."""
        family = family or self._default
        if family and family not in self.families:
            choices = ", ".join(self.families) or "none, so leave it out"
            raise InputError(f'The model has no family "{family}". It has {choices}.')
        if self._bundled_at is not None and family not in self._fits:
            self._fits[family] = shipped.example(family, self._bundled_at, progress)
        return self._fits.get(family) or self._fits[self._default]

    def fits_for(self, families: Sequence[str], progress: Progress = SILENT) -> list[FittedStudy]:
        """The fits that candidates of these families need. No other bundled one is loaded."""
        if self._bundled_at is None:
            return list(self.fits)
        return [self.fit_of(family, progress) for family in families or [self._default]]

    def with_fit(self, fitted: FittedStudy) -> "Models":
        """A copy in which this fit replaces that of its family, and is the default one."""
        changed = copy(self)
        changed._fits = self._fits | {fitted.outline.bundled_family: fitted}
        changed._default = fitted.outline.bundled_family
        return changed

    def view(self, family: str | None, readable: bool) -> Predictor:
        """The family's readable model, or the one that predicts."""
        fitted = self.fit_of(family)
        return fitted.views[READABLE] if readable else fitted.predictor

    def candidates(self, table: Table, sites: str | None = None, formula: str | None = None) -> Candidates:
        """The table's rows, with their formulas from this column, or else as the training table had them."""
        is_typed = not table.name
        return Candidates.of(
            table, self.own.outline if self.own else None, sites, None if is_typed else formula
        )

    def screened(self, candidates: Candidates, progress: Progress = SILENT) -> Screened:
        """Each row's prediction by the model of its family, made in chunks to bound the memory."""
        fits, parts = self.fits_for(candidates.families, progress), []
        for start in range(0, len(candidates), CHUNK):
            progress.step(start / len(candidates), f"Screening {len(candidates):,} candidates")
            parts.append(predictions.screen(candidates.between(start, start + CHUNK), fits))
        return joined(parts)

    def sift(
        self,
        table: Table,
        filters: Filters,
        columns: list[str],
        sites: str | None = None,
        formula: str | None = None,
    ) -> Screened:
        """The table's rows that pass or have no prediction, with these as their given columns."""
        screened = self.screened(self.candidates(table, sites, formula))
        kept = np.flatnonzero(filters.passed(screened) | ~screened.predicted)
        return replace(with_columns(screened, columns).take(kept), n_lacking=filters.count_lacking(screened))

    def sift_all(
        self,
        sources: Sources,
        filters: Filters,
        progress: Progress,
        sites: str | None = None,
        formula: str | None = None,
    ) -> Screened:
        """`sift`, of every table of the sources."""
        screened = joined(
            [self.sift(table, filters, sources.columns, sites, formula) for table in sources.read(progress)]
        )
        if screened.n_lacking:
            progress.warn(f"{lacking_text(screened.n_lacking)}.")
        return screened
