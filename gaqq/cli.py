"""The command line. Each command imports what it needs, so that --help answers at once."""

import argparse
import math
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from gaqq.errors import InputError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}. See {self.prog} --help.\n")


def number(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError
    return value


def numbers(text: str) -> list[float]:
    return [number(part) for part in text.split(",")]


def _symbols(text: str) -> list[str]:
    return [part.strip().capitalize() for part in text.split(",")]


def _unit(text: str) -> tuple[str, str]:
    column, mark, unit = text.rpartition("=")
    if not mark:
        raise argparse.ArgumentTypeError("write it as COL=UNIT, such as ehull=meV/atom")
    return column, unit


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="gaqq", description="Screen Heusler compounds, or any table, with GAQQ.", allow_abbrev=False
    )
    commands = top.add_subparsers(dest="command", required=True)
    app, fit, screen = (
        commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        for name, text in (
            ("app", "Open the dashboard."),
            ("fit", "Fit a model to a table. Columns that you do not name are guessed."),
            ("screen", "Predict for candidates, and write CSV."),
        )
    )
    app.add_argument("--port", type=int, help="default: 8501, or the next free one")
    app.add_argument("--address", help="listen here instead of on 127.0.0.1; there is no login")
    app.add_argument("--no-browser", action="store_true", help="do not open a browser")

    add = fit.add_argument
    add(
        "tables",
        nargs="+",
        type=Path,
        metavar="TABLE",
        help="several with the same columns are streamed as one",
    )
    add("-o", "--output", type=Path, required=True, metavar="MODEL", help="the model file to write")
    add(
        "--response",
        dest="responses",
        action="append",
        default=[],
        metavar="COL",
        help="a quantity to predict",
    )
    add("--class", dest="class_column", metavar="COL", help="labels, or hull distances")
    add("--stable-below", type=number, default=0.05, metavar="EV", help="in eV/atom (default: 0.05)")
    add("--stable-label", metavar="LABEL", help="the label that means stable")
    add("--bundled-hull", action="store_true", help="take stability from OQMD's competing phases")
    add("--formula", metavar="COL", help='the column of formulas; "" for none')
    add("--formula-only", action="store_true", help="use no feature columns, so candidates need none")
    add("--ignore", action="append", default=[], metavar="COL", help="leave a column out")
    add("--keep", action="append", default=[], metavar="COL", help="use a column that would be left out")
    add(
        "--unit",
        dest="units",
        type=_unit,
        action="append",
        default=[],
        metavar="COL=UNIT",
        help="eV/atom, meV/atom or kJ/mol",
    )
    add("--plain", action="store_true", help="the paper's form: no learned descriptors")

    screen.add_argument(
        "candidates", nargs="+", metavar="CANDIDATES", help="files, formulas, or patterns such as 'Co2Mn*'"
    )
    screen.add_argument("--model", type=Path, help="a model file (default: the bundled data)")
    screen.add_argument("-o", "--output", type=Path, metavar="OUT.csv", help="default: standard output")
    add = screen.add_argument_group("filters").add_argument
    add("--min-probability", type=number, metavar="P", help="of being stable, from 0 to 1")
    add("--max-enthalpy", type=number, metavar="EV", help="in eV/atom")
    add("--max-hull-distance", type=number, metavar="EV", help="in eV/atom")
    add(
        "--valence",
        type=numbers,
        action="extend",
        default=[],
        metavar="N,N",
        help="electrons per formula unit",
    )
    add("--include", type=_symbols, action="extend", default=[], metavar="EL,EL", help="has all of these")
    add("--exclude", type=_symbols, action="extend", default=[], metavar="EL,EL", help="has none of these")
    add("--no-radioactive", action="store_true", help="no Tc, Pm, or anything from Po on")
    add("--no-toxic", action="store_true", help="no Be, As, Cd, Hg, Tl or Pb")
    add("--uncomputed", action="store_true", help="in neither OQMD nor the training table")
    add("--unflagged", action="store_true", help="only candidates like the training data")

    for command in (fit, screen):
        command.add_argument(
            "--stream", action="store_true", help="read files in chunks, whatever their size"
        )
        command.add_argument("--sheet", help="of a workbook")
        command.add_argument(
            "--decimal", choices=[".", ","], metavar="MARK", help="settles numbers like 1,234"
        )
        command.add_argument("--scheduler", metavar="ADDRESS", help="spread the work over a Dask cluster")
    return top


def _app(args: argparse.Namespace) -> None:
    from gaqq.dashboard import server

    server.run(args.port, args.address, open_browser=not args.no_browser)


def main(argv: Sequence[str] | None = None) -> int:
    args = parser().parse_args(argv)
    if args.command == "app":
        _app(args)
        return 0
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that drafts are removed then too
    try:
        from gaqq import commands

        getattr(commands, args.command)(args)
    except BrokenPipeError:  # a reader such as `head` has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        print("gaqq: interrupted; no file was written.", file=sys.stderr)
        return 130
    except (InputError, OSError, MemoryError) as error:
        cure = (
            "Out of memory. Use fewer rows or columns, or --stream."
            if isinstance(error, MemoryError)
            else error
        )
        print(f"gaqq: {cure}", file=sys.stderr)
        return 1
    finally:
        signal.signal(signal.SIGTERM, before)
    return 0


if __name__ == "__main__":
    sys.exit(main())
