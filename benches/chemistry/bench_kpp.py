"""rok in a KPP model against KPP's best Rosenbrock method, one cell at a time.

Arguments name mechanisms, or "hosts" for hosts.py.

`exact` is the integrator rok as it comes, `tuned` its best method on that path, and `krylov` its best
Rosenbrock-Krylov method. `switch` is rok against KPP's default method at the same tolerance, which for
the real cells is that of their model.
"""

import math
import sys
from dataclasses import replace

import hosts
import kpp
import numpy as np
import production
from matched import TARGET_RTOLS, Run, contenders, fastest, print_ratios, settle
from mechanism import NAMES, Mechanism, available

CELLS = 64
REAL_STRIDE = 7
BUDGET = 0.01
ROUNDS = 5


def compare(mechanism: Mechanism, ratios: dict[str, list[float]]) -> bool:
    """Returns whether every cell of rok's default runs is within 10 times rtol, or 3 times KPP's worst."""
    model = kpp.Model.build(mechanism)
    if mechanism.real:
        cells, reference = mechanism.real[0].every(REAL_STRIDE), mechanism.real[1][::REAL_STRIDE]
    else:
        # Half of the cells have just been disturbed, and the others have had one interval to settle.
        cells = mechanism.cells(CELLS)
        cells = replace(cells, y=np.where(np.arange(CELLS)[:, None] % 2, cells.y, model.reference(cells).y))
        reference = model.reference(cells).y
    sides = {
        "KPP": model.integrators("kpp", kpp.METHODS, BUDGET),
        "exact": model.integrators("rok", {0: "default"}, BUDGET),
        "tuned": model.integrators("rok", kpp.METHODS, BUDGET),
        "krylov": model.integrators("rok", kpp.KRYLOV_METHODS, BUDGET),
    }
    defaults = [sides["KPP"]["Rodas3"], sides["exact"]["default"], model.integrator("rok", kpp.KRYLOV, BUDGET)]
    right = True
    for start in mechanism.starts:
        as_they_come = [
            [Run(integrate, cells, reference, rtol, start) for integrate in defaults] for rtol in TARGET_RTOLS
        ]
        errors = [runs[0].error for runs in as_they_come]
        found = {side: contenders(methods, cells, reference, start, errors) for side, methods in sides.items()}
        settle([*found.values()], [run for runs in as_they_come for run in runs], ROUNDS)
        for index, (theirs, exact, krylov) in enumerate(as_they_come):
            best = {side: fastest(matches[index]) for side, matches in found.items()}
            listing = ", ".join(
                f"{side} {seconds * 1e6 / len(cells):.1f} ({method})" for side, (seconds, method) in best.items()
            )
            print(f"{mechanism.name:9}{start} error {theirs.error:.1e}, us per cell: {listing}")
            for side in ("exact", "tuned", "krylov"):
                ratios[f"kpp-{side}-{mechanism.name}"].append(best["KPP"][0] / best[side][0])
            ratios[f"kpp-switch-{mechanism.name}"].append(theirs.seconds / exact.seconds)
            worst = ", ".join(f"{run.worst / run.rtol:.2f}" for run in (theirs, exact, krylov))
            print(f"  at rtol {theirs.rtol:.0e}: rok is {theirs.seconds / exact.seconds:.2f}x Rodas3;", end=" ")
            print(f"worst cell of KPP, rok, rok_krylov in rtol: {worst}; {krylov.fallbacks} fallbacks", flush=True)
            # A failed cell has an infinite error, so KPP's own failure must not set the bound.
            bound = max(10 * theirs.rtol, 3 * theirs.worst if math.isfinite(theirs.worst) else 0)
            right &= max(exact.worst, krylov.worst) <= bound
    production.compare(mechanism, model, "rok", "kpp-switch", ratios)
    return right


def main() -> int:
    sides = ("switch", "tuned", "exact", "krylov")
    ratios: dict[str, list[float]] = {f"kpp-{side}-{name}": [] for side in sides for name in NAMES}
    if not kpp.installed():
        print("KPP is missing: set KPP_HOME")
    wanted = sys.argv[1:] or [*NAMES, "hosts"]
    names = [name for name in wanted if name != "hosts"]
    right = [compare(mechanism, ratios) for mechanism in (available(names) if names else []) if kpp.installed()]
    if "hosts" in wanted and kpp.installed():
        hosts.compare(ratios)
    print_ratios(ratios)
    return 0 if all(right) else 1


if __name__ == "__main__":
    sys.exit(main())
