"""The dashboard's charts for a notebook: `Screener.plot`."""

from typing import TYPE_CHECKING, Any

from plotly.graph_objects import Figure

from gaqq.datasets.files import FileOptions
from gaqq.errors import InputError
from gaqq.figures import accuracy, structure, tuning
from gaqq.figures.candidates import scatter
from gaqq.fitting.sparsity import Sparsity
from gaqq.progress import WarningsOnly
from gaqq.screening.shortlist import Filters, shortlist
from gaqq.screening.sources import Sources, joined
from gaqq.tables.wording import quoted

if TYPE_CHECKING:
    from gaqq.api import Screener


class Plots:
    """Each method returns a plotly Figure.

    `family` picks one of the bundled models, and `readable` the readable model or the one that predicts.
    The charts of held-out rows validate the model first, if that has not been done.
    """

    def __init__(self, screener: "Screener") -> None:
        self._screener = screener

    def candidates(self, candidates: Any, **filters: Any) -> Figure:
        """Each candidate's chance against its prediction. The arguments are those of `Screener.screen`."""
        sources, conditions = Sources.open(candidates, FileOptions()), Filters.of(**filters)
        tables = sources.read(WarningsOnly())
        screened = joined([self._screener.sift(table, conditions, sources.columns) for table in tables])
        return scatter(shortlist(screened, Filters()))

    def grid(self, family: str | None = None, *, readable: bool = True, measure: str = "bic") -> Figure:
        """A heatmap over both penalties of "bic", "cv_error" or "cv_rmse", with the cell in use marked."""
        measures = ["bic", *tuning.MEASURES]
        if measure not in measures:
            raise InputError(f'The grid has no measure "{measure}". Choose among {quoted(measures)}.')
        predictor = self._screener.view(family, readable)
        return tuning.heatmap(predictor.grid, *predictor.axes, measure, predictor.cell)

    def precision(self, family: str | None = None, *, readable: bool = True) -> Figure:
        """C: which descriptors and responses are directly linked."""
        found = self._sparsity(family, readable)
        return structure.links(found.partial, found.n_responses)

    def network(self, family: str | None = None, *, readable: bool = True) -> Figure:
        """The strongest links around the responses."""
        return structure.network(self._sparsity(family, readable))

    def delta(self, family: str | None = None, *, readable: bool = True) -> Figure:
        """δ: which descriptors set the last class apart from the first."""
        outline = self._screener.fit_of(family).outline
        return structure.gaps(
            self._sparsity(family, readable), outline.class_label(-1), outline.class_label(0)
        )

    def parity(self, family: str | None = None) -> Figure:
        """The first response on held-out rows, predicted against true."""
        validation = self._screener.validate(family)
        outline = validation.outline
        return accuracy.parity(validation.outcome(), outline.label(outline.responses[0], unit=True))

    def calibration(self, family: str | None = None) -> Figure:
        """How often held-out rows were of the last class, against the chance that they were given."""
        validation = self._screener.validate(family)
        return accuracy.calibration(validation.outcome(), len(validation.outline.classes) - 1)

    def _sparsity(self, family: str | None, readable: bool) -> Sparsity:
        predictor = self._screener.view(family, readable)
        return Sparsity.of(predictor, *predictor.penalties)
