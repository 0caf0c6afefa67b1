"""One visitor's study: what they asked for, the last good model, and work under way."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from threading import RLock
from typing import Any, TypeVar

import pandas as pd

from gaqq.dashboard.jobs import Job
from gaqq.errors import InputError
from gaqq.materials.bundled import load_example
from gaqq.paths import DATA
from gaqq.screening.fitting.predictor import Grid, Predictor, fit, tune
from gaqq.screening.progress import Progress
from gaqq.screening.storage import modelfile
from gaqq.screening.storage.cache import example_screener
from gaqq.screening.study import Study, example_study, study_of
from gaqq.screening.study.choices import Choices
from gaqq.tables import Roles, Table, read_table

T = TypeVar("T")
SMALL = "small"
EXAMPLES = {"full": "All X₂YZ", "half": "All XYZ", "quaternary": "All XX′YZ", SMALL: "300-row study"}
_MOST_TASKS = 16


@dataclass(frozen=True, eq=False)
class Upload:
    data: bytes
    name: str
    sheet: str | None = None
    decimal: str | None = None

    @cached_property
    def table(self) -> Table:
        return read_table(self.data, self.name, sheet=self.sheet, decimal=self.decimal)


@dataclass(frozen=True, eq=False)
class Setup:
    """A bundled family, a table, or a saved model; and the user's choices about it."""

    example: str = ""
    upload: Upload | None = None
    saved: Predictor | None = None
    choices: Choices = field(default_factory=Choices)
    plain: bool = False

    @classmethod
    def of_example(cls, example: str) -> "Setup":
        small = Upload((DATA / "heusler_300.csv").read_bytes(), EXAMPLES[SMALL]) if example == SMALL else None
        return cls(example, small)

    @property
    def family(self) -> str:
        return "" if self.upload else self.example

    @cached_property
    def assigned(self) -> tuple[Table, Roles]:
        assert self.upload is not None
        return self.choices.assign(self.upload.table)

    @cached_property
    def study(self) -> Study | None:
        """None for a saved model, which comes without its table."""
        if self.family:
            return _example_study(self.family, self.choices.stable_below)
        return study_of(*self.assigned) if self.upload else None

    def preview(self) -> pd.DataFrame:
        if self.upload:
            return self.upload.table.frame.iloc[:100, :300]
        assert self.study is not None
        names = {name: self.study.outline.label(name, unit=True) for name in self.study.outline.responses}
        return load_example(self.family)[:100].rename(columns=names | {"formula": "Formula"})

    def fit(self, progress: Progress) -> Predictor:
        if self.family:
            return self.bundled(self.family, progress)
        if self.study is not None:
            return fit(self.study, plain=self.plain, progress=progress)
        assert self.saved is not None
        return self.saved

    def bundled(self, family: str, progress: Progress) -> Predictor:
        return example_screener(family, self.choices.stable_below, self.plain, progress)


_example_study = lru_cache(4)(example_study)


class Workspace:
    """The Data page's controls show `draft`. `active` and `screener` change only when a fit succeeds."""

    def __init__(self) -> None:
        self.draft = self.active = Setup.of_example("full")
        self.screener: Predictor | None = None
        self.job: Job[Predictor] | None = None
        self.problem = ""
        self.version = 0  # widgets keyed by it start afresh from the draft
        self.candidates: Upload | None = None
        self._pending = self.draft
        self._default_penalties: tuple[float, float] | None = None
        self._tasks: dict[Hashable, Job[Any]] = {}
        self._held: dict[Hashable, Hashable] = {}  # holder -> the key of its task
        self._lock = RLock()  # two tabs share a workspace
        self.submit(self.draft)

    def submit(self, setup: Setup) -> None:
        """Fit this, or say why not. Either way the last good model stays until a new one is ready."""
        with self._lock:
            self.draft, self.problem = setup, ""
            self.version += 1
            try:
                _ = setup.study
            except InputError as error:
                self.problem = str(error)
                if self.screener is not None:
                    self._stop()
            else:
                self._start(setup, setup.fit)

    def choose(self, **choices: Any) -> None:
        self.submit(replace(self.draft, choices=replace(self.draft.choices, **choices)))

    def open(self, upload: Upload) -> None:
        """A table or a model file."""
        is_model = upload.name.lower().endswith(modelfile.SUFFIX) or modelfile.looks_like(upload.data)
        self._read(
            upload, lambda: Setup(saved=modelfile.load(upload.data)) if is_model else Setup(upload=upload)
        )

    def reread(self, **options: Any) -> None:
        """The draft's file with another sheet or decimal mark. Another sheet has other columns to guess."""
        draft = self.draft
        assert draft.upload is not None
        upload = replace(draft.upload, **options)
        choices = Choices(stable_below=draft.choices.stable_below) if "sheet" in options else draft.choices
        self._read(upload, lambda: replace(draft, upload=upload, choices=choices))

    def _read(self, upload: Upload, setup: Callable[[], Setup]) -> None:
        try:
            ready = setup()
            _ = ready.upload and ready.upload.table
        except InputError as error:
            self.problem = f"{upload.name}: {error}"
            self.version += 1
        else:
            self.submit(ready)

    def use_cell(self, cell: int) -> None:
        if (screener := self.screener) and cell != screener.cell:
            self.cancel()
            self._start(self.active, lambda _: screener.at_cell(cell))

    def search(self, grid: Grid) -> None:
        if screener := self.screener:
            self.cancel()
            self._start(self.active, lambda progress: tune(screener.training, grid, progress))

    def cancel(self) -> None:
        """Back to the last good study."""
        with self._lock:
            self._stop()
            self.draft, self.problem = self.active, ""
            self.version += 1

    def refresh(self, patience: float = 0) -> None:
        """Take up a finished fit, after waiting for it this many seconds."""
        if (job := self.job) is None or not job.finished.wait(patience):
            return
        with self._lock:
            if job is not self.job:
                return
            self.job = None
            if job.error:
                self.problem = job.error
                return
            if self._pending is not self.active or self.screener is None:
                self._default_penalties = job.result.penalties
                self._forget(list(self._tasks))
            self.active, self.screener = self._pending, job.result

    def task(self, key: Hashable, work: Callable[[Progress], T], holder: Hashable = None) -> Job[T]:
        """The job of this key for the active study, started if it is new.

        A `holder` wants one job at a time: its previous one is cancelled, unless another holder wants it.
        """
        with self._lock:
            if holder is not None:
                previous = self._held.get(holder)
                self._held[holder] = key
                if previous in self._tasks and previous not in self._held.values():
                    self._forget([previous])
            self._tasks[key] = self._tasks.pop(key) if key in self._tasks else Job(work)
            self._forget(list(self._tasks)[:-_MOST_TASKS])
            return self._tasks[key]

    def result(self, key: Hashable) -> Any:
        """A task's result if it has one, without starting it."""
        job = self._tasks.get(key)
        return job.result if job and job.succeeded else None

    def drop(self, unwanted: Callable[[Any], bool]) -> None:
        """Cancel and forget the tasks whose keys are unwanted."""
        with self._lock:
            self._forget([key for key in self._tasks if unwanted(key)])

    @property
    def chosen_penalties(self) -> tuple[float, float] | None:
        """The penalties in use if the user overrode the default choice."""
        in_use = self.screener.penalties if self.screener else None
        return None if in_use == self._default_penalties else in_use

    def _start(self, setup: Setup, work: Callable[[Progress], Predictor]) -> None:
        with self._lock:
            self._stop()
            self._pending, self.job = setup, Job(work)

    def _stop(self) -> None:
        if self.job is not None:
            self.job.cancel()
        self.job = None

    def _forget(self, keys: list[Hashable]) -> None:
        for key in keys:
            self._tasks.pop(key).cancel()
