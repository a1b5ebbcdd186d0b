"""Show how a file is read."""

import argparse
from typing import Any

from cvol._util.text import text_table
from cvol.cli._reading import add_reading_arguments, reading_options
from cvol.io._describe import describe_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    parser.add_argument("file", metavar="FILE", help="prices, returns or ticks")
    add_reading_arguments(parser, ticks=True)


def run(options: argparse.Namespace) -> tuple[dict[str, Any], str]:
    """Return the output as JSON fields and as text."""
    facts = describe_file(options.file, tz=options.tz, **reading_options(options, ticks=True))
    return dict(facts), text_table(list(facts.items()), align_right=False)
