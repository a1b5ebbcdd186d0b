"""The manual's picture of the layers, drawn from the contract that import-linter holds."""

import tomllib
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"
# What each layer is for, by its first package
JOBS = {
    "cli": "commands; arch's interface",
    "options": "option prices, plots, files",
    "evaluation": "which forecast is better",
    "diagnostics": "tests of fits; the table of families",
    "series": "families built on those below",
    "ensemble": "several variances as one",
    "garch": "families of one series of returns",
    "risk": "backtests; tests of VaR and ES",
    "_base": "contracts and shared jobs; ticks",
    "components": "parts of models; reading files",
    "_util": "arguments, samples, workers",
    "_core": "compiled loops; errors",
}
WIDTH, LEFT, BOXES, ROW, GAP = 700, 44, 400, 38, 6


def picture() -> str:
    """Return it as SVG."""
    settings = tomllib.loads(PROJECT.read_text(encoding="utf-8"))
    (contract,) = settings["tool"]["importlinter"]["contracts"]
    layers = [layer.split(" | ") for layer in contract["layers"]]
    height = ROW * len(layers) + GAP
    shapes = [
        f'<rect width="{WIDTH}" height="{height}" fill="white"/>',
        f'<path d="M32 {GAP}V{height - GAP}m-5 -9l5 9l5 -9" fill="none" stroke="#555"/>',
        f'<text transform="translate(22 {height // 2}) rotate(-90)" text-anchor="middle" '
        'fill="#555">imports go down only</text>',
    ]
    for row, names in enumerate(layers):
        top, width = GAP + ROW * row, BOXES // len(names)
        for column, name in enumerate(names):
            left = LEFT + column * width
            shapes += [
                f'<rect x="{left}" y="{top}" width="{width - GAP}" height="{ROW - GAP}" rx="4" '
                'fill="#dbe7f5" stroke="#1f5fa8"/>',
                f'<text x="{left + (width - GAP) // 2}" y="{top + 21}" text-anchor="middle" '
                f'font-family="monospace">{name}</text>',
            ]
        shapes.append(f'<text x="{LEFT + BOXES + GAP}" y="{top + 21}">{JOBS[names[0]]}</text>')
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" '
        'font-family="sans-serif" font-size="14">'
    )
    return "\n".join([opening, *shapes, "</svg>"]) + "\n"
