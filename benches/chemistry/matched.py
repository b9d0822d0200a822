"""Times at matched error.

Every integrator is run over the same sweep of tolerances. Its time for an error is that of its fastest
run which is at least as accurate, or the log-log interpolation between two successive runs. The runs
that decide a comparison are then repeated in turns, so that a busy machine slows all of them alike.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from mechanism import Array, Cells, Integrator, cell_errors

SWEEP = (1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6)
# The errors to match are those of the default peer at these tolerances.
TARGET_RTOLS = (1e-2, 1e-3, 1e-4)
# A method this much slower than the best on the first pass is not timed again.
CONTENDER = 1.5


class Run:
    """One integrator at one tolerance. A warm start takes the steps that it proposed after an earlier call."""

    def __init__(self, integrate: Integrator, cells: Cells, reference: Array, rtol: float, start: str) -> None:
        self.integrate, self.rtol = integrate, rtol
        self.cells = cells.starting_with(integrate(cells, rtol).next_steps) if start == "warm" else cells
        result = integrate(self.cells, rtol)
        errors = cell_errors(result.y, reference) if result.errors is None else result.errors
        errors = np.where(result.failed, np.inf, np.nan_to_num(errors, nan=np.inf))
        self.error, self.worst = float(errors.mean()), float(errors.max())
        self.seconds, self.fallbacks = result.seconds, result.fallbacks

    def repeat(self) -> None:
        self.seconds = min(self.seconds, self.integrate(self.cells, self.rtol).seconds)


@dataclass(frozen=True)
class Match:
    """A method's time at an error: a weighted geometric mean over one run, or two."""

    method: str
    weights: dict[Run, float]

    @property
    def seconds(self) -> float:
        return math.prod(run.seconds**weight for run, weight in self.weights.items())


def matches_in(method: str, runs: list[Run], error: float) -> list[Match]:
    found = [Match(method, {run: 1.0}) for run in runs if run.error <= error]
    for loose, tight in pairwise(runs):
        if math.inf > loose.error > error >= tight.error:
            fraction = math.log(error / loose.error) / math.log(tight.error / loose.error)
            found.append(Match(method, {loose: 1 - fraction, tight: fraction}))
    return found


def contenders(
    methods: dict[str, Integrator], cells: Cells, reference: Array, start: str, errors: list[float]
) -> list[list[Match]]:
    """For each error, the methods that may be fastest, each at its best tolerance."""
    found: list[list[Match]] = [[] for _ in errors]
    for name, integrate in methods.items():
        runs: list[Run] = []
        limit = CONTENDER * max(fastest(matches)[0] for matches in found)
        for rtol in SWEEP:
            runs.append(Run(integrate, cells, reference, rtol, start))
            if runs[-1].error <= min(errors) or runs[-1].seconds > limit:
                break
        for matches, error in zip(found, errors, strict=True):
            matches += sorted(matches_in(name, runs, error), key=lambda match: match.seconds)[:2]
    return [[match for match in matches if match.seconds <= CONTENDER * fastest(matches)[0]] for matches in found]


def fastest(matches: list[Match]) -> tuple[float, str]:
    return min(((match.seconds, match.method) for match in matches), default=(math.inf, "none"))


def settle(groups: list[list[list[Match]]], others: list[Run], rounds: int) -> None:
    runs = dict.fromkeys(
        [*(run for group in groups for matches in group for match in matches for run in match.weights), *others]
    )
    for _ in range(rounds):
        for run in runs:
            run.repeat()


def print_ratios(ratios: dict[str, list[float]]) -> None:
    for name, values in ratios.items():
        measured = values and all(0 < value < math.inf for value in values)
        print(f"ratio {name} {math.exp(np.log(values).mean()):.2f}" if measured else f"ratio {name} missing")
