"""rok's tangent linear and adjoint against KPP's, at matched error of the sensitivities. Arguments name mechanisms.

Each side runs its best method and option: error control on the sensitivities or none, the adjoint's LU kept or not.
`controlled` is the batch with that error control, which is its default.
The times include the run itself.
"""

import struct
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import kpp
import numpy as np
from batch import Batch
from matched import TARGET_RTOLS, Run, contenders, fastest, print_ratios, settle
from mechanism import ATOL, BUILD, DURATION, Array, Cells, Integrator, Mechanism, Result, available

CELLS = 64
DIRECTIONS = (1, 8)
BUDGET = 0.01
ROUNDS = 5
REFERENCE_RTOL = 1e-8
# KPP's integrators for sensitivities have no Rang3.
METHODS = {number: name for number, name in kpp.METHODS.items() if name != "Rang3"}
# By their ROK_METHOD_ constants.
BATCH_METHODS = {6: "Ros3", 8: "Rodas3", 11: "Rodas4"}
KINDS = {"tlm": "rosenbrock_tlm", "adjoint": "rosenbrock_adj"}


@dataclass(frozen=True)
class Programs:
    folder: Path
    order: list[int]

    @staticmethod
    def build(mechanism: Mechanism, kind: str) -> "Programs":
        folder, driver = BUILD / "bench" / f"{mechanism.name}-{kind}", Path(__file__).with_name("sensitivity.f90")
        flags = ["-DADJOINT"] if kind == "adjoint" else []
        order = kpp.build_programs(mechanism, KINDS[kind], folder, driver, {"kpp": flags, "rok": flags})
        return Programs(folder, order)

    def sweep(
        self, side: str, choices: tuple[int, int], cells: Cells, given: Array, rtol: float
    ) -> tuple[Array, float]:
        """`choices` are the method and the option."""
        variable = self.order[: given.shape[2]]
        header = struct.pack("=4i4d", *given.shape[:2], *choices, DURATION, rtol, ATOL, BUDGET)
        arrays = [np.hstack([cells.y, cells.fixed])[:, self.order], cells.k, given[:, :, variable]]
        reals, found = np.frombuffer(kpp.ask(self.folder / side, header, arrays)), np.empty_like(given)
        found[:, :, variable] = reals[1:].reshape(given.shape)
        return found, float(reals[0])


class Problem:
    """Random relative changes of the initial state, or random sums of the relative changes of the final one."""

    def __init__(self, programs: Programs, kind: str, cells: Cells, final: Array, directions: int) -> None:
        self.programs, self.is_adjoint = programs, kind == "adjoint"
        per_final = np.where(final > 1e3, 1 / np.maximum(final, 1e3), 0.0)[:, None]
        scale = per_final if self.is_adjoint else cells.y[:, None]
        self.weights: Array = cells.y[:, None] if self.is_adjoint else per_final
        self.given = scale * np.random.default_rng(2).uniform(-1, 1, (len(cells), directions, final.shape[1]))
        self.reference = programs.sweep("kpp", (kpp.RODAS4, 0), cells, self.given, REFERENCE_RTOL)[0]

    def result(self, cells: Cells, found: Array, seconds: float) -> Result:
        with np.errstate(all="ignore"):
            gap, size = (
                np.linalg.norm(self.weights * x, axis=(1, 2)) for x in (found - self.reference, self.reference)
            )
        nothing = np.zeros(len(cells), np.int32)
        return Result(cells.y, cells.first_steps, nothing != 0, nothing, seconds, errors=gap / size)

    def one_at_a_time(self, side: str, method: int, option: int) -> Integrator:
        def integrate(cells: Cells, rtol: float) -> Result:
            return self.result(cells, *self.programs.sweep(side, (method, option), cells, self.given, rtol))

        return integrate

    def all_methods(self, side: str) -> dict[str, Integrator]:
        return {
            f"{name}, option {option}": self.one_at_a_time(side, number, option)
            for number, name in METHODS.items()
            for option in (0, 1)
        }

    def in_lanes(self, batch: Batch, method: int, control: int) -> Integrator:
        def integrate(cells: Cells, rtol: float) -> Result:
            batch.check(batch.library.rok_set_sensitivity_control(batch.solver, control))
            batch.check(batch.library.rok_set_method(batch.solver, method))
            run = batch.integrator(budget=BUDGET)(cells, rtol)
            found, seconds = min((batch.sweep(self.is_adjoint, self.given) for _ in range(3)), key=lambda pair: pair[1])
            return replace(self.result(cells, found, run.seconds + seconds), failed=run.failed)

        return integrate


def compare(mechanism: Mechanism, kind: str, ratios: dict[str, list[float]]) -> None:
    model, programs, batch = kpp.Model.build(mechanism), Programs.build(mechanism, kind), Batch(mechanism)
    batch.check(batch.library.rok_set_sensitivities(batch.solver, 1))
    # Half of the cells have just been disturbed, and the others have had one interval to settle.
    cells = mechanism.cells(CELLS).starting_with(np.zeros(CELLS))
    cells = replace(cells, y=np.where(np.arange(CELLS)[:, None] % 2, cells.y, model.reference(cells).y))
    final = model.reference(cells).y
    for directions in DIRECTIONS:
        problem = Problem(programs, kind, cells, final, directions)
        default = problem.one_at_a_time("kpp", kpp.RODAS3, 0)
        errors = [Run(default, cells, final, rtol, "cold").error for rtol in TARGET_RTOLS]
        sides = {"KPP": problem.all_methods("kpp"), "rok": problem.all_methods("rok")}
        for control, side in enumerate(["lanes", "controlled"]):
            sides[side] = {name: problem.in_lanes(batch, number, control) for number, name in BATCH_METHODS.items()}
        found = {side: contenders(methods, cells, final, "cold", errors) for side, methods in sides.items()}
        settle([*found.values()], [], ROUNDS)
        for index, error in enumerate(errors):
            best = {side: fastest(matches[index]) for side, matches in found.items()}
            listing = ", ".join(f"{side} {seconds * 1e6 / CELLS:.0f} ({how})" for side, (seconds, how) in best.items())
            print(f"{mechanism.name} {kind} x{directions}, error {error:.1e}, us per cell: {listing}", flush=True)
            for side, line in [("rok", "kpp"), ("lanes", "cells-kpp"), ("controlled", "controlled-cells-kpp")]:
                for name in (f"{kind}-{line}", f"{kind}-{line}-x{directions}"):
                    ratios.setdefault(name, []).append(best["KPP"][0] / best[side][0])


def main() -> int:
    ratios: dict[str, list[float]] = {f"{kind}-kpp": [] for kind in KINDS}
    if kpp.installed():
        for mechanism in available(sys.argv[1:] or ["saprc99"]):
            for kind in KINDS:
                compare(mechanism, kind, ratios)
    else:
        print("KPP is missing: set KPP_HOME")
    print_ratios(ratios)
    return 0


if __name__ == "__main__":
    sys.exit(main())
