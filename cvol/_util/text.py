"""Tables as plain text and as HTML, and short lists of names."""

import html
from collections.abc import Hashable, Iterable, Sequence
from typing import TypeAlias

Rows: TypeAlias = Sequence[Sequence[str]]

WIDTH = 78  # of wrapped text
_MOST_NAMED = 8


def text_table(rows: Rows, align_right: bool = True) -> str:
    """Return rows as aligned columns, the first to the left."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    justify = str.rjust if align_right else str.ljust
    return "\n".join(
        "   ".join([row[0].ljust(widths[0]), *map(justify, row[1:], widths[1:])]).rstrip()
        for row in rows
    )


def html_table(rows: Rows, has_header: bool) -> str:
    """Return the same as HTML, with every cell escaped."""
    lines = []
    for number, (label, *cells) in enumerate(rows):
        tag = "th" if has_header and number == 0 else "td"
        lines.append(
            f'<tr><th style="text-align:left;padding:2px 10px">{html.escape(label)}</th>'
            + "".join(
                f'<{tag} style="text-align:right;padding:2px 10px">{html.escape(cell)}</{tag}>'
                for cell in cells
            )
            + "</tr>"
        )
    return f'<table style="margin-bottom:1em">{"".join(lines)}</table>'


def listed(assets: Iterable[Hashable]) -> str:
    """Return the first few names, and a count of the rest."""
    names = [str(name) for name in assets]
    rest = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + rest
