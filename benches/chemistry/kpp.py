"""Models that the installed KPP generates, with its own integrator and with rok."""

import os
import re
import struct
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from mechanism import ATOL, BUILD, DURATION, Array, Cells, Integrator, Mechanism, Result, cell_errors, products

# By ICNTRL(3). The usual winners come first, so that the sweeps of the others end sooner.
METHODS = {5: "Rodas4", 4: "Rodas3", 7: "Rodas3.1", 6: "Rang3", 2: "Ros3", 3: "Ros4", 1: "Ros2"}
KRYLOV_METHODS = {25: "Rodas3", 26: "ROK4s"}
RODAS3, RODAS4, RODAS31, KRYLOV = 4, 5, 7, 20
PLAIN = "rosenbrock"
FLAGS = ["-O3", "-march=native", "-cpp", "-frecursive", "-ffree-line-length-none"]
MODULES = [
    "Precision",
    "Parameters",
    "Global",
    "Function",
    "JacobianSP",
    "Jacobian",
    "Monitor",
    "Rates",
    "Util",
    "LinearAlgebra",
    "Initialize",
]
STATISTICS = re.compile(r" *PRINT\*,'\w+ STATISTICS'\n.*&\n.*\n")
HOME = Path(os.environ.get("KPP_HOME", "/nonexistent"))


def installed() -> bool:
    return (HOME / "bin" / "kpp").exists()


def newest(*files: Path) -> float:
    return max(file.stat().st_mtime for file in files)


def describe(mechanism: Mechanism, integrator: str) -> str:
    """KPP's input. Each rate is an expression, so that KPP does not write a number into Fun."""
    species = len(mechanism.y0)
    hessian = "off" if integrator == PLAIN else "on"
    lines = ["#LANGUAGE Fortran90", f"#INTEGRATOR {integrator}", "#DRIVER none", f"#HESSIAN {hessian}", "#STOICMAT off"]
    lines += ["#MEX off", "#DEFVAR", *(f"S{i} = IGNORE;" for i in range(species))]
    lines += ["#DEFFIX", *(f"S{species + i} = IGNORE;" for i in range(len(mechanism.fixed))), "#EQUATIONS"]
    for number, reaction in enumerate(mechanism.reactions, 1):
        left = " + ".join(f"S{i}" for i in reaction.reactants) or "hv"
        made = sorted(products(reaction, species).items(), key=lambda item: -item[1])
        right = "".join(f" {'+' if amount > 0 else '-'} {abs(amount):.12f} S{i}" for i, amount in made)
        lines.append(f"{left} = {right[3:] if right.startswith(' +') else 'PROD' + right} : RCONST({number});")
    return "\n".join(lines) + "\n"


def build_programs(
    mechanism: Mechanism, integrator: str, folder: Path, driver: Path, programs: dict[str, list[str]]
) -> list[int]:
    """Links `driver` as each of `programs`, with its flags. "kpp" keeps KPP's integrator, and the others get rok.

    Returns the mechanism's number of each species in KPP's array C.
    """
    folder.mkdir(parents=True, exist_ok=True)

    def run(*command: str | Path) -> None:
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)

    modules = MODULES if integrator == PLAIN else [*MODULES, "HessianSP", "Hessian"]
    source, text = folder / "model.kpp", f"{{ {HOME} {' '.join(FLAGS)} }}\n{describe(mechanism, integrator)}"
    if not (folder / "original.o").exists() or source.read_text() != text:
        print(f"generating and compiling {folder.name}", file=sys.stderr)
        (folder / "original.o").unlink(missing_ok=True)
        source.write_text(text)
        # KPP also exits with a failure after mere warnings. The compiler finds a real one.
        subprocess.run([HOME / "bin" / "kpp", source.name], cwd=folder, check=False, stdout=subprocess.DEVNULL)
        run("gfortran", *FLAGS, "-c", *(f"model_{module}.f90" for module in modules))
        # KPP's adjoint would spend some of its time on printing.
        quiet = STATISTICS.sub("", (folder / "model_Integrator.f90").read_text())
        (folder / "original.f90").write_text(quiet)
        run("gfortran", *FLAGS, "-c", "original.f90")
    objects = [f"model_{module}.o" for module in modules]
    if not (folder / "kpp").exists() or (folder / "kpp").stat().st_mtime < newest(driver, folder / "original.o"):
        run("gfortran", *FLAGS, *programs["kpp"], "original.f90", driver, *objects, "-o", "kpp")
    run("sh", BUILD / "kpp" / "rok-kpp", "swap", "model_Integrator.f90")
    link = [f"-L{BUILD / 'lib'}", f"-Wl,-rpath,{BUILD / 'lib'}", "-lrok"]
    for name in programs.keys() - {"kpp"}:
        run("gfortran", *FLAGS, *programs[name], "model_Integrator.f90", driver, *objects, *link, "-o", name)
    indices = re.findall(r"ind_S(\d+) = (\d+)", (folder / "model_Parameters.f90").read_text())
    return [int(species) for species, _ in sorted(indices, key=lambda pair: int(pair[1]))]


def ask(program: Path, header: bytes, arrays: list[Array]) -> bytes:
    """Runs a driver, which reads its request from one file and writes its answer to another."""
    with tempfile.TemporaryDirectory() as scratch:
        request, answer = Path(scratch, "request"), Path(scratch, "answer")
        request.write_bytes(header + b"".join(array.tobytes() for array in arrays))
        subprocess.run([program, request, answer], check=True, stdout=subprocess.DEVNULL)
        return answer.read_bytes()


@dataclass(frozen=True)
class Model:
    folder: Path
    # The mechanism's number of each species in KPP's array C.
    order: list[int]

    @staticmethod
    def build(mechanism: Mechanism) -> "Model":
        folder, driver = BUILD / "bench" / mechanism.name, Path(__file__).with_name("driver.f90")
        programs = {"kpp": [], "rok": [], "cells": ["-DIN_LANES"]}
        model = Model(folder, build_programs(mechanism, PLAIN, folder, driver, programs))
        cell = Cells(mechanism.y0[None], mechanism.fixed[None], mechanism.k[None], np.zeros(1))
        if not cell_errors(model.reference(cell).y, mechanism.reference[None])[0] < 1e-5:
            raise RuntimeError(f"the generated {mechanism.name} does not reproduce its reference")
        return model

    def integrator(self, program: str, method: int, budget: float = 0.0) -> Integrator:
        """`program` is "kpp", "rok" or "cells" (in lanes). The fastest pass within `budget` seconds counts."""

        def integrate(cells: Cells, rtol: float) -> Result:
            count, state = len(cells), np.hstack([cells.y, cells.fixed])
            header = struct.pack("=2i4d", count, method, DURATION, rtol, ATOL, budget)
            data = ask(self.folder / program, header, [state[:, self.order], cells.k, cells.first_steps])
            reals = np.frombuffer(data[: -16 * count], np.float64)
            ierr, _, fallbacks, blamed = np.frombuffer(data[-16 * count :], np.int32).reshape(count, 4).T
            state[:, self.order] = reals[1:-count].reshape(count, -1)
            species = np.array([-1, *self.order], np.int32)[blamed]
            y, seconds = state[:, : cells.y.shape[1]], float(reals[0])
            return Result(y, reals[-count:], ierr != 1, species, seconds, int(fallbacks.sum()))

        return integrate

    def integrators(self, program: str, methods: dict[int, str], budget: float) -> dict[str, Integrator]:
        return {name: self.integrator(program, number, budget) for number, name in methods.items()}

    def reference(self, cells: Cells, rtol: float = 1e-8) -> Result:
        return self.integrator("kpp", RODAS4)(cells.starting_with(np.zeros(len(cells))), rtol)
