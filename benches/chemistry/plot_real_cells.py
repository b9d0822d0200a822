"""Draws error against time on the real cells, for KPP and for rok, into the SVG file that is named."""

import math
import sys
from pathlib import Path

import kpp
from matched import SWEEP, Run, settle
from mechanism import available

ROUNDS = 3
WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 640, 380, 70, 620, 20, 325
TIMES = (10, 20, 50, 100, 200, 500, 1000, 2000)
DECADES = (-6, -5, -4, -3, -2, -1)

Point = tuple[float, float]


def front(runs: list[Run]) -> list[Point]:
    """Microseconds for a cell and the error, of the runs that no other beats in both."""
    points: list[Point] = []
    for run in sorted(runs, key=lambda run: run.seconds):
        if not points or run.error < points[-1][1]:
            points.append((run.seconds * 1e6 / len(run.cells), run.error))
    return [(time, error) for time, error in points if DECADES[0] <= math.log10(error) <= DECADES[-1]]


def across(time: float) -> float:
    return LEFT + (RIGHT - LEFT) * math.log(time / TIMES[0]) / math.log(TIMES[-1] / TIMES[0])


def down(error: float) -> float:
    return BOTTOM - (BOTTOM - TOP) * (math.log10(error) - DECADES[0]) / (DECADES[-1] - DECADES[0])


def text(x: float, y: float, words: str, style: str = 'text-anchor="middle"') -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{words}</text>'


def draw(curves: list[tuple[str, str, list[Point]]]) -> str:
    size = f'width="{WIDTH}" height="{HEIGHT}"'
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">']
    parts.append(f'<rect {size} fill="white"/>')
    for time in TIMES:
        parts.append(f'<path d="M{across(time):.0f} {TOP}V{BOTTOM}" stroke="#e4e4e4"/>')
        parts.append(text(across(time), BOTTOM + 18, str(time)))
    for decade in DECADES:
        parts.append(f'<path d="M{LEFT} {down(10.0**decade):.0f}H{RIGHT}" stroke="#e4e4e4"/>')
        parts.append(text(LEFT - 8, down(10.0**decade) + 4, f"1e{decade}", 'text-anchor="end"'))
    parts.append(text((LEFT + RIGHT) / 2, HEIGHT - 12, "Microseconds for one GEOS-CF cell"))
    parts.append(text(-(TOP + BOTTOM) / 2, 20, "Mean relative error", 'text-anchor="middle" transform="rotate(-90)"'))
    for name, colour, points in curves:
        places = [(across(time), down(error)) for time, error in points]
        corners = " ".join(f"{x:.1f},{y:.1f}" for x, y in places)
        parts.append(f'<polyline points="{corners}" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts += [f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3" fill="{colour}"/>' for x, y in places]
        parts.append(text(places[0][0], places[0][1] - 10, name, f'fill="{colour}" font-weight="bold"'))
    return "\n".join([*parts, "</svg>", ""])


def main() -> int:
    mechanisms = available(["geoscf"])
    if not kpp.installed() or not mechanisms or mechanisms[0].real is None:
        print("skipped: the plot needs KPP_HOME and the real cells")
        return 0
    model, (cells, reference) = kpp.Model.build(mechanisms[0]), mechanisms[0].real
    sides = [
        ("KPP, best method", "#555555", "kpp", list(kpp.METHODS)),
        ("rok", "#0072b2", "rok", [0]),
        ("rok in lanes", "#d55e00", "cells", [0]),
    ]
    runs: dict[str, list[Run]] = {}
    for name, _, program, methods in sides:
        runs[name] = []
        for method in methods:
            for rtol in SWEEP:
                run = Run(model.integrator(program, method), cells, reference, rtol, "own")
                if run.seconds * 1e6 / len(cells) > TIMES[-1] or math.log10(run.error) < DECADES[0]:
                    break
                runs[name].append(run)
    settle([], [run for side in runs.values() for run in side], ROUNDS)
    Path(sys.argv[1]).write_text(draw([(name, colour, front(runs[name])) for name, colour, _, _ in sides]))
    return 0


if __name__ == "__main__":
    sys.exit(main())
