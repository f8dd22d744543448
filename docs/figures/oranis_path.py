"""Draw oranis_path.svg: how ORANI-S adjusts to a sustained rise in demand.

Run it from the top of the project: python docs/figures/oranis_path.py
"""

from pathlib import Path

import numpy as np

import orani_lang

LINES = {
    "x1tot_i": ("Output", "#000000"),
    "x1norm_i": ("Normal output", "#0072b2"),
    "employ_i": ("Persons employed", "#007a59"),
    "overtime": ("Hours per person", "#d55e00"),
    "x1stock_i": ("Stocks", "#a8508a"),
    "p3tot": ("Consumer prices", "#777777"),
}
TOP, HEIGHT, LOW, HIGH = 70, 290, -0.5, 2.25


def height_of(value):
    return TOP + HEIGHT * (HIGH - value) / (HIGH - LOW)


def text(x, y, words, style=""):
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{words}</text>'


def panel(title, left, width, ticks, paths):
    middle = 'text-anchor="middle"'
    yield text(left, TOP - 10, title, 'font-weight="bold"')
    for value in np.arange(LOW, HIGH, 0.5):
        y, shade = height_of(value), "#999" if value == 0 else "#e5e5e5"
        yield f'<path d="M{left} {y:.1f}h{width}" stroke="{shade}"/>'
        yield text(left - 6, y + 4, f"{value:.1f}", 'text-anchor="end"')
    for tick in ticks:
        yield text(left + width * tick / ticks[-1], TOP + HEIGHT + 18, tick, middle)
    yield text(left + width / 2, TOP + HEIGHT + 36, "Period", middle)
    shown = {name: path[: ticks[-1] + 1] for name, path in paths.items()}
    for name, path in shown.items():
        places = zip(np.linspace(left, left + width, len(path)), height_of(path), strict=True)
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in places)
        colour = LINES[name][1]
        yield f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"/>'
    if len(shown) == len(LINES):
        # From the top down, each label keeps clear of the one above it.
        y = 0
        for name in sorted(shown, key=lambda name: -shown[name][-1]):
            y = max(height_of(shown[name][-1]) + 4, y + 14)
            yield text(left + width + 6, y, LINES[name][0], f'fill="{LINES[name][1]}"')


solution = orani_lang.load("models/oranis.tab").dynamic(
    "models/oranis/standard.cls", "models/oranis/sustained_rise.shk", "1-100"
)
paths = {name: np.append(0, solution[name].sel(run="baseline")) for name in LINES}
outputs = {name: paths[name] for name in ("x1tot_i", "x1norm_i")}
parts = [
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 860 410" font-family="sans-serif" '
    'font-size="13"><rect width="860" height="410" fill="white"/>',
    text(14, 26, "Per cent above the base, after spending rises by 2 per cent", 'font-size="16"'),
    *panel("The first periods", 44, 360, range(7), paths),
    *panel("Output and normal output converge", 580, 260, range(0, 101, 20), outputs),
    "</svg>\n",
]
Path(__file__).with_suffix(".svg").write_text("\n".join(parts), encoding="utf-8")
