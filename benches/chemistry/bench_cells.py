"""rok's batch call against KPP and MICM, on unlike cells. Arguments name mechanisms."""

import math
import sys
from collections import defaultdict

import batch
import micm
import numpy as np
from matched import STARTS, TARGET_RTOLS, Run, contenders, fastest, print_ratios, settle
from mechanism import NAMES, Array, Cells, Integrator, Mechanism, available

import kpp

CELLS = 4096
# KPP's best method for each error is found on this many cells, and then timed on all.
PROBE_CELLS = 128
BUDGET = 0.3
ROUNDS = 2

Ratios = dict[str, list[float]]


def best_kpp_methods(
    model: kpp.Model, cells: Cells, reference: Array, start: str, errors: list[float]
) -> dict[str, Integrator]:
    methods = model.integrators("kpp", kpp.METHODS, 0.0)
    found = contenders(methods, cells.head(PROBE_CELLS), reference[:PROBE_CELLS], start, errors)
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
    cells, default = mechanism.cells(CELLS), model.integrator("kpp", kpp.RODAS3)
    ours = {"rok": {"default": solver.integrator()}}
    if solver.has_simd(batch.SIMD_AVX2):
        ours["avx2"] = {"default": solver.integrator(simd=batch.SIMD_AVX2)}
    for start in STARTS:
        errors = [Run(default, cells, reference, rtol, start).error for rtol in TARGET_RTOLS]
        sides = ours | {"kpp": best_kpp_methods(model, cells, reference, start, errors)}
        times = race(mechanism.name, sides, cells, reference, start, errors)
        for side in ours:
            name = f"cells-{'' if side == 'rok' else side + '-'}kpp-{mechanism.name}"
            ratios[name] += [theirs / own for theirs, own in zip(times["kpp"], times[side], strict=True)]


def against_micm(mechanism: Mechanism, solver: batch.Batch, reference: Array | None, ratios: Ratios) -> None:
    """The errors to match are MICM's own. Without a reference from KPP, MICM makes one."""
    cells, theirs = mechanism.cells(CELLS), micm.integrator(mechanism)
    if reference is None:
        reference = theirs(cells, 1e-7).y
    for start in STARTS:
        runs = [Run(theirs, cells, reference, rtol, start) for rtol in TARGET_RTOLS]
        found = contenders({"default": solver.integrator()}, cells, reference, start, [run.error for run in runs])
        settle([found], [], 1)
        for run, matches in zip(runs, found, strict=True):
            own, micros = fastest(matches)[0], 1e6 / len(cells)
            print(f"{mechanism.name:9}{start} error {run.error:.1e}, us for each of {len(cells)} cells:", end=" ")
            print(f"rok {own * micros:.1f}, micm {run.seconds * micros:.1f}", flush=True)
            ratios[f"cells-micm-{mechanism.name}"].append(run.seconds / own if run.error < math.inf else math.inf)


def scale(mechanism: Mechanism, solver: batch.Batch, ratios: Ratios) -> None:
    """Two threads against one, and the time per cell against that of ten times the cells."""
    cells, many = mechanism.cells(CELLS), mechanism.cells(10 * CELLS)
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
            reference = model.reference(mechanism.cells(CELLS), 1e-7).y
            against_kpp(mechanism, solver, model, reference, ratios)
        if micm.installed():
            against_micm(mechanism, solver, reference, ratios)
        scale(mechanism, solver, ratios)
    print_ratios(ratios)


if __name__ == "__main__":
    main()
