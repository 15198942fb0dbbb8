"""The ``trafficxr`` command."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import trafficxr
from trafficxr.errors import TrafficError, TrafficWarning

# Each module's add_parser(subparsers) adds a command, with an example as its epilog,
# and calls set_defaults(run=function). The function may return an exit status.
COMMANDS: list[str] = ["analyze", "inspect", "convert", "sweep"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    args = _parser().parse_args(argv)
    with warnings.catch_warnings():
        warnings.simplefilter("default", TrafficWarning)
        warnings.showwarning = _show_warning
        try:
            return args.run(args) or 0
        except (TrafficError, OSError) as error:
            _say("error", _explain(error))
            return 1
        except KeyboardInterrupt:
            _say("error", "interrupted")
            return 130


class _Parser(argparse.ArgumentParser):
    """Keeps the line breaks of examples, and puts a usage error on one line."""

    def __init__(self, **options: Any) -> None:
        options.setdefault("formatter_class", argparse.RawDescriptionHelpFormatter)
        super().__init__(**options)

    def error(self, message: str) -> Any:
        self.exit(2, f"trafficxr: error: {message} (see {self.prog} --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="trafficxr",
        description="From vehicle trajectories to a calibrated traffic model.",
        epilog="example:\n  trafficxr analyze recording.csv --out results",
    )
    parser.add_argument(
        "--version", action="version", version=f"trafficxr {trafficxr.__version__}"
    )
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    for name in COMMANDS:
        import_module(f"{__name__}.{name}").add_parser(subparsers)
    return parser


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)


def _show_warning(message: Warning | str, *where: Any, **options: Any) -> None:
    _say("warning", str(message))


def _say(level: str, message: str) -> None:
    print(f"trafficxr: {level}: {' '.join(message.split())}", file=sys.stderr)
