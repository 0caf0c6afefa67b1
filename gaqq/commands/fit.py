"""gaqq fit."""

from argparse import Namespace
from contextlib import closing

from gaqq.api import Screener
from gaqq.commands.outputs import check_outputs
from gaqq.errors import InputError
from gaqq.evaluation.overview import overview
from gaqq.screening.progress import Bar, Progress

_NOT_ABOUT_THE_FIT = ("command", "tables", "output", "no_validation", "model", "family", "without")


def fit_tables(args: Namespace, progress: Progress) -> Screener:
    """Fit as the options of `gaqq fit` or `gaqq validate` say."""
    keywords = {name: value for name, value in vars(args).items() if name not in _NOT_ABOUT_THE_FIT}
    return Screener.fit(args.tables, progress=progress, **keywords)


def run(args: Namespace) -> None:
    check_outputs([args.output], args.tables)
    with closing(Bar()) as bar:
        screener = fit_tables(args, bar)
        if not args.no_validation:
            try:
                screener.validate(progress=bar)
            except InputError as error:  # the model itself still serves
                bar.warn(f"The model could not be scored. {error}")
        screener.save(args.output)
        bar.note("\n".join(["", *overview(screener.fit_of()), f"Wrote {args.output}"]))
