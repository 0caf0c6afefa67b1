"""The Screener: the one way in, for Python, the commands and the pages.

What only fitting, validating or drawing needs is imported there, so that screening starts quickly.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from copy import copy
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gaqq import modelfile
from gaqq.atomic import atomic
from gaqq.bundled import shipped
from gaqq.bundled.lending import lend
from gaqq.chemistry.families import RATIOS
from gaqq.datasets.choices import Choices
from gaqq.datasets.files import FileOptions
from gaqq.errors import InputError
from gaqq.fitting.fitted import READABLE, FittedStudy
from gaqq.progress import SILENT, Progress, reporter
from gaqq.screening import predictions
from gaqq.screening.candidates import CHUNK, Candidates
from gaqq.screening.predictions import Screened
from gaqq.screening.shortlist import Filters, as_tuple, checked_symbols, likeliest_stable_first
from gaqq.screening.sources import Sources, as_given, joined, one_heusler, with_columns
from gaqq.tables import STABLE_BELOW, Table

if TYPE_CHECKING:
    from pymatgen.core import Structure

    from gaqq.evaluation.verdict import Validation
    from gaqq.fitting.intake import TableSource
    from gaqq.fitting.predictor import Predictor
    from gaqq.plots import Plots


class Screener:
    """Predicts energies and stability for candidates, with intervals, chances and crystal cells.

    Get one from `Screener.bundled`, `Screener.fit` or `Screener.load`. Bad input raises
    `gaqq.InputError`, whose message names the cause and the cure.

    Examples
    --------
    >>> screener = Screener.bundled()
    >>> screener.screen(["Co2MnSi", "{Ti,Zr}NiSn"])["predicted_class"].tolist()
    ['stable', 'stable', 'stable']
    """

    def __init__(self, fits: Sequence[FittedStudy], bundled_at: float | None = None) -> None:
        # The bundled data has a fit for each family, and a user's table has one for all, under "".
        self._fits = {fitted.outline.bundled_family: fitted for fitted in fits}
        self._default = next(iter(self._fits), "full")
        self._bundled_at = bundled_at  # the threshold at which a missing family is loaded, if it may be

    @classmethod
    def bundled(cls, stable_below: float = STABLE_BELOW) -> Screener:
        """The models of the bundled OQMD data: X₂YZ, XYZ and XX′YZ. Each loads when it is first needed.

        Parameters
        ----------
        stable_below : float
            The hull distance, in eV/atom, up to which a compound counts as stable.
        """
        if not 0 <= stable_below < np.inf:
            raise InputError(
                "The stability threshold is a distance above the hull. Give 0 or more, such as 0.05."
            )
        return cls([], bundled_at=stable_below)

    @classmethod
    def fit(
        cls,
        table: TableSource,
        *,
        response: str | Sequence[str] = (),
        ignore: str | Sequence[str] = (),
        keep: str | Sequence[str] = (),
        unit: Mapping[str, str] | None = None,
        order: str | None = None,
        plain: bool = False,
        borrow: bool = True,
        readable: bool = False,
        stream: bool = False,
        sheet: str | None = None,
        decimal: str | None = None,
        scheduler: str | None = None,
        progress: bool | Progress = False,
        **choices: Any,
    ) -> Screener:
        """Fit a model to a table. The keywords are the options of `gaqq fit`; what you leave out is guessed.

        Parameters
        ----------
        table : DataFrame, path, or list of paths
            A row for each compound or sample. Several files with the same columns are streamed as one.
        response, ignore, keep : str or list of str
            Columns to predict, to leave out, and to use although they would be left out.
        unit : dict
            "eV/atom", "meV/atom" or "kJ/mol" for a column whose name does not tell.
        order : str
            The column that gives each row's site order; "" for none.
        plain : bool
            Fit the paper's form, without learned descriptors.
        borrow : bool
            Let a table of formulas and energies learn from OQMD too.
        readable : bool
            Predict with the readable model, not with the one that has all descriptors.
        stream, sheet, decimal, scheduler
            Read files in chunks; a workbook's sheet; "." or ","; the address of a Dask scheduler.
        progress : bool
            Print the guessed roles, and show a bar.
        **choices
            `class_column` (labels or hull distances), `stable_below` (eV/atom), `stable_label`,
            `formula`, `sites`, `formula_only`, `bundled_hull` and `keep_failed`.

        Examples
        --------
        >>> table = gaqq.load_example("half").sample(60, random_state=0)
        >>> Screener.fit(table, response="enthalpy", stable_below=0.3, plain=True).families
        ('half',)
        """
        from gaqq.fitting.intake import Intake

        chosen = Choices(
            responses=as_tuple(response),
            ignore=as_tuple(ignore),
            keep=as_tuple(keep),
            units=dict(unit or {}),
            order_column=order,
            **choices,
        )
        files = FileOptions(stream, sheet, decimal)
        intake = Intake(
            chosen,
            files,
            plain=plain,
            lender=lend if borrow else None,
            readable=readable,
            scheduler=scheduler,
        )
        with reporter(progress) as report:
            return cls([intake.fit(table, report)])

    @classmethod
    def load(cls, path: str | os.PathLike) -> Screener:
        """Open a model file from `save`, `gaqq fit` or the dashboard. It runs no code from the file."""
        return cls(modelfile.load(Path(path), lend))

    def save(self, path: str | os.PathLike) -> None:
        """Write every family's model to one file, with its validation if that has run.

        The file holds training rows, so share it as you would the table.
        """
        with atomic(Path(path)) as file:
            file.write(modelfile.dumps(self.fits))

    def screen(
        self,
        candidates: Any,
        *,
        rank: bool = False,
        sites: str | None = None,
        sheet: str | None = None,
        decimal: str | None = None,
        progress: bool | Progress = False,
        **filters: Any,
    ) -> pd.DataFrame:
        """Predict for each candidate: the table that `gaqq screen` writes.

        Parameters
        ----------
        candidates : DataFrame, path, str, pymatgen Composition, or a list of these
            Text holds formulas, or patterns such as "Co2Mn*" and "{Ti,Zr}Ni{Sn,Sb}".
        rank : bool
            Put the likeliest to be stable first, instead of keeping the order given.
        sites, sheet, decimal
            "X2YZ" or "XYZ" for a table with three site columns; a workbook's sheet; "." or ",".
        progress : bool
            Show a bar.
        **filters
            `min_p_heusler`, `min_probability`, `min_p_gap` (0 to 1); `max_enthalpy`,
            `max_hull_distance` (eV/atom); `min_gap`, `max_gap` (eV); `prototypes`, `valence`, `include`,
            `exclude` (lists); `no_radioactive`, `no_toxic`, `uncomputed`, `unflagged`; and `ranges`,
            such as {"zT": (1, None)}, for any response.

        Returns
        -------
        DataFrame
            The candidates' own columns, then the predictions in the training table's units. A row that
            gets no prediction passes every filter, and its `note` says why. A DataFrame keeps its index.

        Examples
        --------
        >>> Screener.bundled().screen("{Ti,Zr}Ni{Sn,Sb}", valence=18)["formula"].tolist()
        ['TiNiSn', 'ZrNiSn']
        """
        conditions = Filters.of(**filters)
        sources = Sources.open(candidates, FileOptions(sheet=sheet, decimal=decimal))
        with reporter(progress) as report:
            tables = sources.read(report)
            screened = joined([self.sift(table, conditions, sources.columns, sites) for table in tables])
        if rank:
            screened = screened.take(likeliest_stable_first(screened))
        if isinstance(candidates, pd.DataFrame):
            return as_given(screened, candidates).frame()
        return sources.with_numbers(screened).frame().reset_index(drop=True)

    def structures(self, formula: Any) -> list[Structure]:
        """One compound's ideal cubic cells: a pymatgen Structure for each site order, likeliest first.

        They are starting points for a relaxation. `formula` is text or a pymatgen Composition.

        Examples
        --------
        >>> [len(structure) for structure in Screener.bundled().structures("ZrNiSn")]
        [12, 12, 12]
        """
        from gaqq.bundled.phases import cells_of

        cells = cells_of(one_heusler(formula))[0]
        if "" in self._fits and self._fits[""].predictor.features.by_order:
            own_order = self.screen(formula)["order_predicted"].iloc[0]
            cells.sort(key=lambda cell: cell.order != own_order)
        return [cell.structure() for cell in cells]

    def validate(
        self,
        family: str | None = None,
        *,
        without: str | Sequence[str] = (),
        progress: bool | Progress = False,
    ) -> Validation:
        """Score the model on rows that no step of its fit saw, by fitting it again without them.

        Parameters
        ----------
        family : {"full", "half", "quaternary"}
            Which of the bundled models; X₂YZ by default.
        without : str or list of str
            Hold out every compound that has all of these elements, instead of random rows.
        progress : bool
            Show a bar.

        Returns
        -------
        Validation
            Its `scores` (with standard errors and a trivial baseline) and `predictions` are
            DataFrames, and `summary()` puts them in words.
        """
        from gaqq.evaluation.held_out import validate
        from gaqq.evaluation.splits import Split

        fitted, split = self.fit_of(family), None
        if without:
            if fitted.dataset is None:
                raise InputError(
                    "A saved model lacks the table to hold elements out of. Fit the table again."
                )
            split = Split.without_element(fitted.dataset, *checked_symbols(as_tuple(without)))
        with reporter(progress) as report:
            return validate(fitted, split, report)

    def grid(self, family: str | None = None, *, readable: bool = True) -> pd.DataFrame:
        """A row for each pair of penalties tried: BIC, cross-validated errors, sparsity, and `in_use`.

        `readable` chooses between the readable model and the one that predicts, here and in
        `precision` and `delta`. The errors chose the penalties; quote those of `validate`.
        """
        predictor = self.view(family, readable)
        return predictor.grid.assign(in_use=predictor.grid.index == predictor.cell)

    def precision(self, family: str | None = None, *, readable: bool = True) -> pd.DataFrame:
        """C, of the standardised descriptors and responses: zero where two are not directly linked."""
        from gaqq.fitting import sparsity

        return sparsity.precision(self.view(family, readable))

    def delta(self, family: str | None = None, *, readable: bool = True) -> pd.DataFrame:
        """δ: a row for each standardised descriptor and response, a column for each class but the first."""
        from gaqq.fitting import sparsity

        return sparsity.differences(self.view(family, readable))

    @property
    def plot(self) -> Plots:
        """The dashboard's charts as plotly figures, such as `screener.plot.candidates("Co2Mn*")`."""
        from gaqq.plots import Plots

        return Plots(self)

    @property
    def families(self) -> tuple[str, ...]:
        """The Heusler families that it answers for, among "full", "half" and "quaternary"."""
        if self._bundled_at is not None:
            return tuple(RATIOS)
        covered = {family for fitted in self._fits.values() for family in fitted.predictor.features.families}
        return tuple(family for family in RATIOS if family in covered)

    def __repr__(self) -> str:
        from gaqq.evaluation.overview import overview
        from gaqq.fitting.intake import notices_of

        sections = [
            [*overview(fitted), *notices_of(fitted), *fitted.outline.warnings] for fitted in self.fits
        ]
        return "\n\n".join("Screener of " + "\n  ".join(lines) for lines in sections)

    # The rest serves the commands and the pages, and may change between releases.

    @property
    def fits(self) -> tuple[FittedStudy, ...]:
        """Every fit, the default one first."""
        families = self._fits if self._bundled_at is None else RATIOS
        return tuple(self.fit_of(family) for family in dict.fromkeys([self._default, *families]))

    def fit_of(self, family: str | None = None) -> FittedStudy:
        """The fit that answers for this family, or the default one."""
        family = family or self._default
        if family and family not in self.families:
            choices = ", ".join(self.families) or "none, so leave it out"
            raise InputError(f'The model has no family "{family}". It has {choices}.')
        if self._bundled_at is not None and family not in self._fits:
            self._fits[family] = shipped.example(family, self._bundled_at)
        return self._fits.get(family) or self._fits[self._default]

    def with_fit(self, fitted: FittedStudy) -> Screener:
        """A copy in which this fit replaces that of its family, and is the default one."""
        changed = copy(self)
        changed._fits = self._fits | {fitted.outline.bundled_family: fitted}
        changed._default = fitted.outline.bundled_family
        return changed

    def fits_for(self, families: Sequence[str]) -> list[FittedStudy]:
        """The fits that candidates of these families need. A bundled model loads no others."""
        if self._bundled_at is None:
            return list(self.fits)
        return [self.fit_of(family) for family in families or [self._default]]

    def candidates(self, table: Table, sites: str | None = None) -> Candidates:
        """The table's rows, with their formulas read as this model's training table had them."""
        own = self._fits.get("")
        return Candidates.of(table, own.outline if own else None, sites)

    def screened(self, candidates: Candidates, progress: Progress = SILENT) -> Screened:
        """Each row's prediction by the model of its family, made in chunks to bound the memory."""
        fits, parts = self.fits_for(candidates.families), []
        for start in range(0, len(candidates), CHUNK):
            progress.step(start / len(candidates), f"Screening {len(candidates):,} candidates")
            parts.append(predictions.screen(candidates.between(start, start + CHUNK), fits))
        return joined(parts)

    def sift(self, table: Table, filters: Filters, columns: list[str], sites: str | None = None) -> Screened:
        """The table's rows that pass or have no prediction, with these as their given columns."""
        screened = self.screened(self.candidates(table, sites))
        kept = np.flatnonzero(filters.passed(screened) | ~screened.predicted)
        return with_columns(screened, columns).take(kept)

    def view(self, family: str | None, readable: bool) -> Predictor:
        """The family's readable model, or the one that predicts."""
        fitted = self.fit_of(family)
        return fitted.views[READABLE] if readable else fitted.predictor
