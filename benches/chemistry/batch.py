"""rok's batch call, through the C API."""

import ctypes
import time
from ctypes import c_double, c_int, c_size_t, c_void_p

import numpy as np
from mechanism import ATOL, BUILD, DURATION, Array, Cells, Integrator, Mechanism, Result
from numpy.typing import NDArray

SIMD_BEST, SIMD_AVX2 = 0, 3
SOME_CELLS_FAILED = -15
REPORT = np.dtype(
    [(name, "f8") for name in ("next_step", "time")]
    + [(name, "i4") for name in ("status", "species", "steps", "rejected")]
)


def address(array: NDArray[np.generic]) -> c_void_p:
    return c_void_p(array.ctypes.data)


class Batch:
    def __init__(self, mechanism: Mechanism) -> None:
        self.library = ctypes.CDLL(str(next((BUILD / "lib").glob("librok.[sd][oy]*"))))
        self.library.rok_last_error.restype = ctypes.c_char_p
        self.solver, network = c_void_p(), c_void_p()
        sizes = c_size_t(len(mechanism.y0)), c_size_t(len(mechanism.fixed))
        self.check(self.library.rok_network_create(*sizes, ctypes.byref(network)))
        for reaction in mechanism.reactions:
            reactants, changed = np.array(reaction.reactants, np.int32), np.array([*reaction.net], np.int32)
            amounts = np.array([*reaction.net.values()], np.float64)
            arguments = c_size_t(len(reactants)), address(reactants), c_size_t(len(changed)), address(changed)
            self.check(self.library.rok_network_add_reaction(network, *arguments, address(amounts), 0))
        self.check(self.library.rok_create_from_network(network, ctypes.byref(self.solver)))
        self.library.rok_network_destroy(network)

    def check(self, status: int) -> None:
        if status not in (0, SOME_CELLS_FAILED):
            raise RuntimeError(f"rok failed with {status}: {self.library.rok_last_error(self.solver).decode()}")

    def has_simd(self, simd: int) -> bool:
        return bool(self.library.rok_set_simd(self.solver, simd) == 0)

    def integrator(self, threads: int = 1, simd: int = SIMD_BEST, budget: float = 0.0) -> Integrator:
        """The time includes moving the caller's arrays into and out of the lanes."""

        def integrate(cells: Cells, rtol: float) -> Result:
            self.check(self.library.rok_set_threads(self.solver, c_size_t(threads)))
            self.check(self.library.rok_set_simd(self.solver, simd))
            self.check(self.library.rok_set_tolerances(self.solver, c_double(rtol), c_double(ATOL)))
            k, fixed, packed = np.ascontiguousarray(cells.k), np.ascontiguousarray(cells.fixed), c_size_t(0)
            times: list[float] = []
            while not times or sum(times) < budget:
                y, reports = cells.y.copy(order="C"), np.zeros(len(cells), REPORT)
                reports["next_step"] = cells.first_steps
                arrays = address(y), packed, address(k), packed, address(fixed), packed, address(reports)
                start = time.perf_counter()
                status = self.library.rok_integrate_cells(
                    self.solver, c_size_t(len(cells)), c_double(DURATION), c_int(0), *arrays
                )
                times.append(time.perf_counter() - start)
                self.check(status)
            return Result(y, reports["next_step"], reports["status"] != 0, reports["species"], min(times))

        return integrate

    def sweep(self, is_adjoint: bool, vectors: Array) -> tuple[Array, float]:
        """Takes vectors, by cell and direction, through the last run. Returns them and the time."""
        function = self.library.rok_adjoint_cells if is_adjoint else self.library.rok_tangent_cells
        swept, sizes = vectors.copy(order="C"), [c_size_t(size) for size in vectors.shape[:2]]
        start = time.perf_counter()
        self.check(function(self.solver, *sizes, c_int(0), address(swept), None, c_int(0)))
        return swept, time.perf_counter() - start
