"""Real cells at the settings of their model, the same on both sides."""

import math

import kpp
from matched import Run, settle
from mechanism import PRODUCTION_RTOL, Mechanism

ROUNDS = 8


def compare(mechanism: Mechanism, model: kpp.Model, program: str, line: str, ratios: dict[str, list[float]]) -> None:
    """A ratio counts only if rok's mean error is no larger than KPP's."""
    if mechanism.real is None:
        return
    cells, reference = mechanism.real
    for method, suffix in [(kpp.RODAS3, ""), (kpp.RODAS31, "-rodas31")]:
        runs = [
            Run(model.integrator(side, method), cells, reference, PRODUCTION_RTOL, "own") for side in ("kpp", program)
        ]
        settle([], runs, ROUNDS)
        theirs, ours = runs
        listing = ", ".join(
            f"{side} {run.seconds * 1e6 / len(cells):.1f} us, error {run.error:.1e}, worst {run.worst:.1e}"
            for side, run in [("KPP", theirs), ("rok", ours)]
        )
        print(f"{mechanism.name:9}production, {kpp.METHODS[method]}: {listing}", flush=True)
        ratios[f"{line}{suffix}-{mechanism.name}"] = (
            [theirs.seconds / ours.seconds] if ours.error <= theirs.error < math.inf else []
        )
