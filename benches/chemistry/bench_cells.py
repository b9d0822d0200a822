"""rok's batch call against KPP and MICM, on unlike cells. Arguments name mechanisms."""

import math
import sys
from collections import defaultdict

import batch
import kpp
import micm
import numpy as np
import production
from matched import TARGET_RTOLS, Run, contenders, fastest, print_ratios, settle
from mechanism import NAMES, Array, Cells, Integrator, Mechanism, available

REAL_CELLS, SYNTHETIC_CELLS = 1024, 512
SCALE_CELLS = 2048
MICM_CELLS = 128
# KPP's best method for each error is found on one cell in so many, and then timed on all.
PROBE_STRIDE = 15
BUDGET = 0.3
ROUNDS = 3

Ratios = dict[str, list[float]]


def cells_of(mechanism: Mechanism) -> Cells:
    return mechanism.cells(REAL_CELLS if mechanism.real else SYNTHETIC_CELLS)


def best_methods(
    methods: dict[str, Integrator], cells: Cells, reference: Array, start: str, errors: list[float]
) -> dict[str, Integrator]:
    found = contenders(methods, cells.every(PROBE_STRIDE), reference[::PROBE_STRIDE], start, errors)
    settle([found], [], ROUNDS)
    winners = {fastest(matches)[1] for matches in found}
    return {name: integrate for name, integrate in methods.items() if name in winners}


def race(
    name: str, sides: dict[str, dict[str, Integrator]], cells: Cells, reference: Array, start: str, errors: list[float]
) -> dict[str, list[float]]:
    """Each side's least time for each error."""
    found = {side: contenders(methods, cells, reference, start, errors) for side, methods in sides.items()}
    settle([*found.values()], [], ROUNDS)
    best = {side: [fastest(matches) for matches in found[side]] for side in sides}
    for index, error in enumerate(errors):
        times = (f"{side} {best[side][index][0] * 1e6 / len(cells):.1f} ({best[side][index][1]})" for side in sides)
        print(f"{name:9}{start} error {error:.1e}, us for each of {len(cells)} cells: {', '.join(times)}", flush=True)
    return {side: [seconds for seconds, _ in best[side]] for side in sides}


def against_kpp(mechanism: Mechanism, solver: batch.Batch, model: kpp.Model, reference: Array, ratios: Ratios) -> None:
    cells, default = cells_of(mechanism), model.integrator("kpp", kpp.RODAS3)
    ours = {"rok": {"default": solver.integrator()}}
    if solver.has_simd(batch.SIMD_AVX2):
        ours["avx2"] = {"default": solver.integrator(simd=batch.SIMD_AVX2)}
    for start in mechanism.starts:
        errors = [Run(default, cells, reference, rtol, start).error for rtol in TARGET_RTOLS]
        sides = ours | {
            "kpp": best_methods(model.integrators("kpp", kpp.METHODS, 0.0), cells, reference, start, errors)
        }
        times = race(mechanism.name, sides, cells, reference, start, errors)
        for side in ours:
            name = f"cells-{'' if side == 'rok' else side + '-'}kpp-{mechanism.name}"
            ratios[name] += [theirs / own for theirs, own in zip(times["kpp"], times[side], strict=True)]


def against_micm(mechanism: Mechanism, solver: batch.Batch, reference: Array | None, ratios: Ratios) -> None:
    """The errors to match are those of MICM's default. Without a reference from KPP, MICM makes one.

    MICM's time for a cell does not depend on their number, so a part of them serves both sides.
    """
    stride = len(cells_of(mechanism)) // MICM_CELLS
    cells, methods = cells_of(mechanism).every(stride), micm.integrators(mechanism)
    reference = methods["Rodas4"](cells, 1e-7).y if reference is None else reference[::stride]
    start = mechanism.starts[0]
    errors = [Run(methods["Ros3"], cells, reference, rtol, start).error for rtol in TARGET_RTOLS]
    sides = {"rok": {"default": solver.integrator(budget=0.01)}, "micm": methods}
    times = race(mechanism.name, sides, cells, reference, start, errors)
    ratios[f"cells-micm-{mechanism.name}"] += [
        theirs / own for theirs, own in zip(times["micm"], times["rok"], strict=True)
    ]


def scale(mechanism: Mechanism, solver: batch.Batch, ratios: Ratios) -> None:
    """Two threads against one, and the time per cell against that of ten times the cells."""
    cells, many = mechanism.cells(SCALE_CELLS), mechanism.cells(10 * SCALE_CELLS)
    one = two = tenfold = math.inf
    for _ in range(3):
        serial, threaded = (solver.integrator(threads, budget=BUDGET)(cells, 1e-3) for threads in (1, 2))
        if not np.array_equal(serial.y, threaded.y):
            raise RuntimeError("two threads changed the result")
        one, two = min(one, serial.seconds), min(two, threaded.seconds)
        tenfold = min(tenfold, solver.integrator()(many, 1e-3).seconds / 10)
    print(
        f"{mechanism.name:9}two threads {one / two:.2f}x; ten times the cells {one / tenfold:.2f}x per cell", flush=True
    )
    ratios["cells-threads"].append(one / two)
    ratios["cells-tenfold"].append(one / tenfold)


def main() -> None:
    ratios: Ratios = defaultdict(list, {f"cells-{peer}-{name}": [] for peer in ("kpp", "micm") for name in NAMES})
    if not kpp.installed():
        print("KPP is missing: set KPP_HOME")
    if not micm.installed():
        print("MICM is missing: pip install musica")
    for mechanism in available(sys.argv[1:]):
        solver = batch.Batch(mechanism)
        reference = None
        if kpp.installed():
            model = kpp.Model.build(mechanism)
            reference = mechanism.real[1] if mechanism.real else model.reference(cells_of(mechanism), 1e-7).y
            production.compare(mechanism, model, "cells", "cells-switch", ratios)
            against_kpp(mechanism, solver, model, reference, ratios)
        if micm.installed():
            against_micm(mechanism, solver, reference, ratios)
        scale(mechanism, solver, ratios)
    print_ratios(ratios)


if __name__ == "__main__":
    main()
