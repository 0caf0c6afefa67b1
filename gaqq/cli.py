"""The command line's entry. Each command imports what it needs, so that --help answers at once."""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from gaqq.commands.options import parser
from gaqq.errors import InputError

# As a shell reports a process that these signals ended.
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def _app(args: argparse.Namespace) -> None:
    from gaqq.dashboard import server

    server.run(args.port, args.address, open_browser=not args.no_browser)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    args = parser().parse_args(argv)
    if args.command == "app":
        _app(args)
        return 0
    if args.command == "screen":
        # Arrow's own allocator holds on to some 40 MB that reading the bundled data has freed.
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that drafts are removed then too
    try:
        import_module(f"gaqq.commands.{args.command}").run(args)
    except BrokenPipeError:  # a reader such as `head` has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except KeyboardInterrupt:
        print("gaqq: interrupted; no file was left half written.", file=sys.stderr)
        return _INTERRUPTED
    except MemoryError:
        print("gaqq: Out of memory. Use fewer rows or columns, or --stream.", file=sys.stderr)
        return 1
    except (InputError, OSError) as error:
        print(f"gaqq: {error}", file=sys.stderr)
        return 1
    finally:
        signal.signal(signal.SIGTERM, before)
    return 0


if __name__ == "__main__":
    sys.exit(main())
