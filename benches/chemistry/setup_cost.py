"""The time and the memory that analysing and compiling a mechanism take. The argument names it."""

import resource
import sys
import time

import batch
from mechanism import available


def main() -> None:
    for mechanism in available(sys.argv[1:]):
        cell, start = mechanism.cells(1), time.perf_counter()
        solver = batch.Batch(mechanism)
        built = time.perf_counter() - start
        first, later = (solver.integrator()(cell, 1e-2).seconds for _ in range(2))
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{mechanism.name:9}set-up {built + first - later:.3f} s, process {megabytes:.0f} MB", flush=True)


if __name__ == "__main__":
    main()
