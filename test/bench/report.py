"""The benchmark's table and chart."""

import math
from dataclasses import dataclass
from html import escape


@dataclass
class Result:
    """One row. A ratio above 1 means that blocktree is better."""

    work: str
    peer: str
    theirs: float
    ours: float
    unit: str
    target: float | None

    @property
    def ratio(self):
        more_is_better = self.unit in ("tps", "%")
        return self.ours / self.theirs if more_is_better else self.theirs / self.ours

    @property
    def missed(self):
        return self.target is not None and self.ratio < self.target

    def row(self):
        target = "" if self.target is None else f"{self.target:.3g}"
        verdict = "" if self.target is None else "**no**" if self.missed else "yes"
        cells = [self.work, self.peer, figure(self.theirs, self.unit), figure(self.ours, self.unit)]
        cells += [figure(self.ratio, ""), target, verdict]
        return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


HEADER = (
    "| work | peer | peer's figure | blocktree | ratio | target | met |\n"
    "|---|---|--:|--:|--:|--:|---|"
)


def figure(value, unit):
    return (f"{value:,.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}").strip()


def chart(results):
    """An SVG bar for each ratio on a logarithmic axis, with a tick at its target."""
    results = [result for result in results if result.target is not None]
    height = 18 * len(results) + 40

    def position(ratio):
        return 620 + 110 * math.log10(min(max(ratio, 0.2), 1000))

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="1010" height="{height}"'
        ' font-family="sans-serif" font-size="11">',
        '<rect width="100%" height="100%" fill="white"/>',
    ]
    for ratio in (1, 10, 100, 1000):
        x = position(ratio)
        parts.append(f'<path d="M{x:.0f} 22V{height - 8}" stroke="#ccc"/>')
        parts.append(f'<text x="{x:.0f}" y="15" text-anchor="middle">{ratio}×</text>')
    for number, result in enumerate(results):
        y = 28 + 18 * number
        left, right = sorted((position(1), position(result.ratio)))
        colour = "#c8553d" if result.missed else "#2d7f9d"
        # A whole query would not fit.
        work = result.work.split(": `SELECT")[0]
        label = escape(f"{work} / {result.peer}".replace("`", ""))
        end = max(right, position(result.target)) + 5
        parts += [
            f'<text x="535" y="{y + 10}" text-anchor="end">{label}</text>',
            f'<rect x="{left:.0f}" y="{y}" width="{right - left:.1f}" height="12" fill="{colour}"/>',
            f'<path d="M{position(result.target):.0f} {y - 2}v16" stroke="black"/>',
            f'<text x="{end:.0f}" y="{y + 10}">{figure(result.ratio, "")}</text>',
        ]
    return "\n".join(parts + ["</svg>\n"])
