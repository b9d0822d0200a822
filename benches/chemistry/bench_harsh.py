"""Failures and wrong answers on harsh cells, beside KPP's. An argument scales the number of cells."""

import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import batch
import kpp
import numpy as np
from mechanism import Cells, Mechanism, available, cell_errors

CELLS = {"cbm4": 75_000, "saprc99": 20_000, "geoschem": 5_000}
CHUNK = 2500
RTOL = 1e-2
WRONG = 10 * RTOL
REFERENCE_RTOL = 1e-5


def harsh_cells(mechanism: Mechanism, count: int, seed: int) -> Cells:
    """Concentrations spread over four decades; one in 20 is zero, and one in 20 slightly negative."""
    cells, random = mechanism.cells(count, seed), np.random.default_rng([seed, 1])
    y, kind = cells.y * 10 ** random.uniform(-2, 2, cells.y.shape), random.uniform(size=cells.y.shape)
    negative = -(10 ** random.uniform(-4, 2, y.shape))
    return replace(cells, y=np.where(kind < 0.05, 0.0, np.where(kind < 0.1, negative, y)))


def changed_rates(mechanism: Mechanism, count: int, seed: int) -> Cells:
    """Other cells' rates, which swaps day and night in half of them, times 0.1 to 10."""
    cells = mechanism.cells(count, seed + 1_000_000)
    return replace(cells, k=cells.k * 10 ** np.random.default_rng([seed, 2]).uniform(-1, 1, cells.k.shape))


def tally(mechanism: Mechanism, model: kpp.Model, count: int, seed: int) -> Counter[tuple[str, str]]:
    """Two calls on each cell. The second starts from the reference, with the step that the first proposed.

    CBM-IV's negative yields can drive PAR to -1e13, from where the equations blow up. The second call keeps
    only small negative values, as a host model would.
    """
    integrators = {
        "KPP Rodas3": model.integrator("kpp", kpp.RODAS3),
        "KPP Rodas4": model.integrator("kpp", kpp.RODAS4),
        "rok": model.integrator("rok", 0),
        "rok_krylov": model.integrator("rok", kpp.KRYLOV),
        "rok cells": batch.Batch(mechanism).integrator(),
    }
    counts: Counter[tuple[str, str]] = Counter()
    cells, hints = harsh_cells(mechanism, count, seed), dict.fromkeys(integrators, np.zeros(count))
    for _ in range(2):
        reference = model.reference(cells, REFERENCE_RTOL)
        known = ~reference.failed & np.isfinite(reference.y).all(axis=1)
        counts["reference", "failed"] += int((~known).sum())
        for name, integrate in integrators.items():
            result = integrate(cells.starting_with(hints[name]), RTOL)
            hints[name] = np.nan_to_num(result.next_steps)
            wrong = ~(cell_errors(result.y, reference.y) <= WRONG)
            counts[name, "failed"] += int(result.failed.sum())
            counts[name, "wrong"] += int((~result.failed & known & wrong).sum())
            counts[name, "unverified"] += int((~result.failed & ~known).sum())
            counts[name, "unnamed"] += int((result.failed & (result.blamed < 0)).sum())
        cells = replace(
            changed_rates(mechanism, count, seed), y=np.maximum(np.where(known[:, None], reference.y, cells.y), -100.0)
        )
    return counts


def main() -> int:
    if not kpp.installed():
        print("skipped: KPP is missing, set KPP_HOME")
        return 0
    fraction = float(sys.argv[1]) if sys.argv[1:] else 1.0
    total: Counter[tuple[str, str]] = Counter()
    for mechanism in available([*CELLS]):
        model, count = kpp.Model.build(mechanism), int(fraction * CELLS[mechanism.name])
        with ThreadPoolExecutor(2) as pool:
            chunks = [pool.submit(tally, mechanism, model, min(CHUNK, count - at), at) for at in range(0, count, CHUNK)]
        counts = sum((chunk.result() for chunk in chunks), Counter[tuple[str, str]]())
        print(
            f"{mechanism.name}: {count} cells, two calls each; {counts['reference', 'failed']} calls have no reference"
        )
        for name in ("KPP Rodas3", "KPP Rodas4", "rok", "rok_krylov", "rok cells"):
            kinds = ("failed", "wrong", "unverified", "unnamed")
            print(f"  {name:11}", ", ".join(f"{counts[name, kind]} {kind}" for kind in kinds), flush=True)
        total += counts
    ours = ("rok", "rok_krylov", "rok cells")
    worse = any(total[name, kind] > total["KPP Rodas3", kind] for name in ours for kind in ("failed", "wrong"))
    return int(worse or any(total[name, "unnamed"] for name in ours))


if __name__ == "__main__":
    sys.exit(main())
