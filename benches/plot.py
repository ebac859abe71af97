"""Programs solved against the time allowed for each, as SVG. Each column X_ln_p is a side."""

import csv
import itertools
import math
from pathlib import Path

WIDTH, HEIGHT = 720, 380
LEFT, RIGHT, TOP, BOTTOM = 60, 560, 24, 328
SHORTEST = 0.03


def svg(results: list[Path], peer_name: str) -> str:
    rows = [row for path in results for row in csv.DictReader(path.read_text().splitlines(), delimiter="\t")]
    sides = [column.removesuffix("ln_p") for column in rows[0] if column.endswith("ln_p")]
    longest = max(float(row[side + "seconds"] or 0) for row in rows for side in sides)
    longest = max(longest, 1)

    def x(seconds: float) -> float:
        return LEFT + (RIGHT - LEFT) * math.log(max(seconds, SHORTEST) / SHORTEST) / math.log(longest / SHORTEST)

    def y(count: int) -> float:
        return BOTTOM - (BOTTOM - TOP) * count / len(rows)

    def text(left: float, top: float, words: object, anchor: str, colour: str = "#444") -> str:
        return f'<text x="{left:.1f}" y="{top:.1f}" text-anchor="{anchor}" fill="{colour}">{words}</text>'

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" width="{WIDTH}"'
        f' height="{HEIGHT}" font-family="Helvetica, Arial, sans-serif" font-size="13">',
        f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>',
        text((LEFT + RIGHT) / 2, HEIGHT - 10, "seconds allowed per program, whole process", "middle"),
        f'<g transform="rotate(-90)">{text(-(TOP + BOTTOM) / 2, 16, f"programs solved, of {len(rows)}", "middle")}</g>',
    ]
    for seconds in (s for s in [0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300] if s <= longest):
        parts += [f'<path d="M{x(seconds):.1f} {TOP}V{BOTTOM}" stroke="#e5e5e5"/>']
        parts += [text(x(seconds), BOTTOM + 18, seconds, "middle")]
    for count in range(0, len(rows) + 1, 10 ** int(math.log10(max(len(rows) / 2, 1)))):
        parts += [f'<path d="M{LEFT} {y(count):.1f}H{RIGHT}" stroke="#e5e5e5"/>']
        parts += [text(LEFT - 6, y(count) + 4, count, "end")]
    for side, colour in zip(sides, itertools.cycle(["#1d4ed8", "#c2410c", "#15803d"])):
        name = {"": "mapita", "peer_": peer_name}.get(side, side.rstrip("_"))
        times = sorted(float(row[side + "seconds"]) for row in rows if row[side + "ln_p"])
        if times:
            steps = "".join(f"H{x(seconds):.1f}V{y(count):.1f}" for count, seconds in enumerate(times, 1))
            parts += [f'<path d="M{LEFT} {BOTTOM}{steps}H{RIGHT}" fill="none" stroke="{colour}" stroke-width="2"/>']
            tried = sum(bool(row[side + "seconds"]) for row in rows)
            parts += [text(RIGHT + 8, y(len(times)) + 4, f"{name}: {len(times)} of {tried}", "start", colour)]
    return "\n".join([*parts, "</svg>"])
