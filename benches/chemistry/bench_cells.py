"""rok's batch call against KPP and MICM, on unlike cells. Arguments name mechanisms."""

import math
import sys
from collections import defaultdict

import batch
import kpp
import micm
import numpy as np
from matched import STARTS, TARGET_RTOLS, Run, contenders, fastest, print_ratios, settle
from mechanism import NAMES, Array, Cells, Integrator, Mechanism, available

CELLS = 4096
# KPP's best method for each error is found on this many cells, and then timed on all.
PROBE_CELLS = 256
BUDGET = 0.3
ROUNDS = 3


def best_kpp_methods(
    model: kpp.Model, cells: Cells, reference: Array, start: str, errors: list[float]
) -> dict[str, Integrator]:
    methods = model.integrators("kpp", kpp.METHODS, 0.0)
    found = contenders(methods, cells.head(PROBE_CELLS), reference[:PROBE_CELLS], start, errors)
    settle([found], [], ROUNDS)
    winners = {fastest(matches)[1] for matches in found}
    return {name: integrate for name, integrate in methods.items() if name in winners}


def compare(mechanism: Mechanism, solver: batch.Batch, ratios: dict[str, list[float]]) -> None:
    cells = mechanism.cells(CELLS)
    model = kpp.Model.build(mechanism) if kpp.installed() else None
    vectorised = micm.integrator(mechanism) if micm.installed() else None
    if model:
        default, reference = model.integrator("kpp", kpp.RODAS3), model.reference(cells, 1e-7).y
    elif vectorised:
        default, reference = vectorised, vectorised(cells, 1e-7).y
    else:
        return
    sides = {"rok": {"default": solver.integrator()}}
    if solver.has_simd(batch.SIMD_AVX2):
        sides["avx2"] = {"default": solver.integrator(simd=batch.SIMD_AVX2)}
    if vectorised:
        sides["micm"] = {"Rosenbrock": vectorised}
    for start in STARTS:
        errors = [Run(default, cells, reference, rtol, start).error for rtol in TARGET_RTOLS]
        if model:
            sides["kpp"] = best_kpp_methods(model, cells, reference, start, errors)
        found = {side: contenders(methods, cells, reference, start, errors) for side, methods in sides.items()}
        settle([matches for side, matches in found.items() if side != "micm"], [], ROUNDS)
        for index, error in enumerate(errors):
            best = {side: fastest(matches[index]) for side, matches in found.items()}
            listing = ", ".join(
                f"{side} {seconds * 1e6 / CELLS:.1f} ({method})" for side, (seconds, method) in best.items()
            )
            print(f"{mechanism.name:9}{start} error {error:.1e}, us per cell: {listing}", flush=True)
            for name, peer, ours in (("kpp", "kpp", "rok"), ("avx2-kpp", "kpp", "avx2"), ("micm", "micm", "rok")):
                if peer in best and ours in best:
                    ratios[f"cells-{name}-{mechanism.name}"].append(best[peer][0] / best[ours][0])


def scale(mechanism: Mechanism, solver: batch.Batch, ratios: dict[str, list[float]]) -> None:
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
    ratios: dict[str, list[float]] = defaultdict(
        list, {f"cells-{peer}-{name}": [] for peer in ("kpp", "micm") for name in NAMES}
    )
    if not kpp.installed():
        print("KPP is missing: set KPP_HOME")
    if not micm.installed():
        print("MICM is missing: pip install musica")
    for mechanism in available(sys.argv[1:]):
        solver = batch.Batch(mechanism)
        compare(mechanism, solver, ratios)
        scale(mechanism, solver, ratios)
    print_ratios(ratios)


if __name__ == "__main__":
    main()
