"""Parse the command line, run the command, and turn any failure into one line."""

import argparse
import errno
import io
import json
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from cvol._errors import DataError, DataWarning, ModelError, ModelWarning
from cvol._version import __version__
from cvol.cli import (
    _backtest,
    _compare,
    _fit,
    _inspect,
    _portfolio,
    _realized,
    _report,
    _select,
    _update,
    _var,
)
from cvol.cli._model import in_flags
from cvol.cli._wildcards import expand_wildcards

_COMMANDS = {
    "fit": _fit,
    "var": _var,
    "select": _select,
    "backtest": _backtest,
    "compare": _compare,
    "report": _report,
    "update": _update,
    "portfolio": _portfolio,
    "realized": _realized,
    "inspect": _inspect,
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _say("error", f"{message}. See '{self.prog} --help'.")
        raise SystemExit(2)


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of every command."""
    parser = _Parser(prog="cvol", description="Volatility and Value at Risk from files.")
    parser.add_argument("--version", action="version", version=f"cvol {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in _COMMANDS.items():
        # No abbreviations: a flag added later would make one ambiguous, and break scripts.
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.add_argument("--json", action="store_true", help="print one JSON object")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the ``cvol`` command and return its exit status: 0, or 1 for unusable input."""
    options = build_parser().parse_args(arguments)
    options.words = ["cvol", *(sys.argv[1:] if arguments is None else arguments)]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        expand_wildcards(options)
        with warnings.catch_warnings(record=True) as caught:
            for category in (DataWarning, ModelWarning):
                warnings.simplefilter("always", category)
            fields, text = _COMMANDS[options.command].run(options)
        messages = list(dict.fromkeys(in_flags(str(item.message)) for item in caught))
        if options.json:
            text = json.dumps(fields | {"warnings": messages}, indent=2, allow_nan=False)
        _print(text)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit would flush again
        return 1
    except OSError as error:
        _say("error", f"cannot use {error.filename or 'the output'}: {error.strerror}.")
        return 1
    except (DataError, ModelError, MemoryError, ModuleNotFoundError) as error:
        _say("error", str(error) or "out of memory.")
        return 1
    except KeyboardInterrupt:
        return 130
    for message in messages:
        _say("warning", message)
    return 0


def _print(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError as error:
        if sys.platform == "win32" and error.errno == errno.EINVAL:  # its word for a closed pipe
            raise BrokenPipeError from None
        raise


def _say(kind: str, message: str) -> None:
    print(f"cvol: {kind}: {' '.join(message.split())}", file=sys.stderr)
