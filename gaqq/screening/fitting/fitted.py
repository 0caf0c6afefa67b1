"""A study's models: the readable one, the one with every column, and one for a bare formula."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gaqq.errors import InputError
from gaqq.screening.fitting import borrowing, trees
from gaqq.screening.fitting.descriptors import Rows
from gaqq.screening.fitting.penalties import GRID_SIZE, Grid
from gaqq.screening.fitting.predictor import Predictor, tune
from gaqq.screening.fitting.rule import Prediction
from gaqq.screening.fitting.summary import NovelRows
from gaqq.screening.fitting.training import Training, training_of
from gaqq.screening.progress import SILENT, Part, Progress
from gaqq.screening.study import Outline, Study, example_study
from gaqq.tables import MIN_CLASS_ROWS

READABLE, FULL, BARE = "readable", "full", "bare"


@dataclass(frozen=True, eq=False)
class FittedStudy:
    """The views of one study, and which of them predicts.

    READABLE is the paper's GAQQ on the table's own columns and compact chemical descriptors. FULL has the
    learned columns. BARE is there if FULL needs more than a formula, and answers for one alone.
    """

    views: dict[str, Predictor]
    predicting: str = FULL
    plain: bool = False
    borrow: bool = False  # whether the fit did borrow
    notices: tuple[str, ...] = ()
    rows: Study | None = None  # what it was fitted to; a model file comes without
    chosen: tuple[str, ...] = ()  # the views whose penalties the user chose
    # Each view's predictions on the standard held-out split, filled in once they are known.
    held_out: dict[str, Prediction] = field(default_factory=dict)
    held_out_truth: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def predictor(self) -> Predictor:
        return self.views[self.predicting]

    @property
    def outline(self) -> Outline:
        return self.predictor.outline

    @property
    def study(self) -> Study | None:
        if self.rows is None and self.outline.family and self.predictor.training.unseen:
            return example_study(self.outline.family, self.outline.stable_below)
        return self.rows

    def with_view(self, key: str, predictor: Predictor) -> "FittedStudy":
        """With one view at other penalties. What was measured of it no longer holds."""
        if predictor is self.views[key]:
            return self
        keys = [other for other, view in self.views.items() if view is self.views[key]]
        return replace(
            self,
            views=self.views | dict.fromkeys(keys, predictor),
            chosen=tuple(dict.fromkeys([*self.chosen, *keys])),
            held_out={other: found for other, found in self.held_out.items() if other not in keys},
            held_out_truth=dict(self.held_out_truth),
        )

    def predicting_with(self, key: str) -> "FittedStudy":
        return replace(self, predicting=key)

    def at_threshold(self, stable_below: float, progress: Progress = SILENT) -> "FittedStudy":
        """With another stability threshold, in eV/atom. The learned columns stay; GAQQ is fitted again."""
        if stable_below == self.outline.stable_below:
            return self
        study = self.study
        if study is None or study.outline.hull is None:
            raise InputError(
                "Only a table of hull distances has a threshold. Fit the table again to change it."
            )
        study = _with_threshold(study, stable_below)
        views = {}
        for i, (key, view) in enumerate(self.views.items()):
            part = Part(progress, i / len(self.views), (i + 1) / len(self.views))
            views[key] = tune(view.training.on(study), GRID_SIZE, part)
        return replace(self, views=views, rows=study, chosen=(), held_out={}, held_out_truth={})


def _with_threshold(study: Study, stable_below: float) -> Study:
    outline = replace(study.outline, stable_below=stable_below)
    codes = NovelRows.codes_of(study.responses, outline)
    if np.bincount(codes, minlength=2).min() < MIN_CLASS_ROWS:
        raise InputError(
            f"At {1000 * stable_below:g} meV/atom, a class has too few rows. Move the threshold."
        )
    return replace(study, outline=outline, codes=codes)


def fit_study(
    study: Study,
    plain: bool = False,
    borrow: bool = True,
    grid: Grid = GRID_SIZE,
    progress: Progress = SILENT,
) -> FittedStudy:
    """Fit every view. `plain` leaves out the learned columns; `borrow` allows OQMD's values as columns."""
    borrow, notice = borrowing.decide(study) if borrow and not plain else (False, "")
    notices = [notice, None if plain else trees.obstacle()]
    # The readable view comes first, so that its heatmap fills in at once.
    views = {READABLE: fit_view(study, READABLE, plain, borrow, grid, _Drawn(progress, 0, 0.2))}
    needs_bare = study.compounds is not None and bool(study.features)
    end = 0.6 if needs_bare else 1
    views[FULL] = fit_view(study, FULL, plain, borrow, grid, Part(progress, 0.2, end))
    if needs_bare:
        views[BARE] = fit_view(study, BARE, plain, borrow, grid, Part(progress, end, 1))
    return FittedStudy(views, plain=plain, borrow=borrow, notices=tuple(filter(None, notices)), rows=study)


def fit_view(
    study: Study, view: str, plain: bool, borrow: bool, grid: Grid = GRID_SIZE, progress: Progress = SILENT
) -> Predictor:
    """Fit one view. Here `borrow` says that it does borrow."""
    from gaqq.model.glasso import one_blas_thread  # predicting needs none of this, and it is slow to import

    if view == BARE:
        study = replace(study, features={})
    with one_blas_thread():
        if plain or view == READABLE:
            return tune(_unlearned_training(study, view == READABLE), grid, progress)
        return tune(_learned_training(study, borrow, Part(progress, 0, 0.85)), grid, Part(progress, 0.85, 1))


def _unlearned_training(study: Study, readable: bool) -> Training:
    from gaqq.screening.fitting.learning import unlearned

    recipe = replace(unlearned(study), readable=readable)
    return training_of(study, recipe, recipe.columns(Rows.of(study), study.outline))


def _learned_training(study: Study, borrow: bool, progress: Progress) -> Training:
    from gaqq.screening.fitting.learning import fit_descriptors

    dropped = {}
    if study.features:  # what adds nothing is left out first, so that candidates need not bring it
        dropped = _unlearned_training(study, readable=True).dropped
        dropped = {name: why for name, why in dropped.items() if name in study.features}
        study = replace(study, features={n: c for n, c in study.features.items() if n not in dropped})
    learned = fit_descriptors(study, borrow, progress)
    training = training_of(study, learned.descriptors, learned.columns)
    novel = None
    if len(learned.novel_rows):
        columns = [learned.novel_columns[name] for name in training.columns]
        rows = np.column_stack([*columns, study.responses[learned.novel_rows]])
        novel = NovelRows(rows.astype(np.float32), study.codes[learned.novel_rows])
    return replace(training, dropped=dropped | training.dropped, novel=novel)


class _Drawn(Part):
    """A stretch of work whose search for penalties is shown as it goes."""

    def grid(self, lambda1s: list[float], lambda2s: list[float]) -> None:
        self._whole.grid(lambda1s, lambda2s)

    def cell(self, result: dict[str, Any]) -> None:
        self._whole.cell(result)
