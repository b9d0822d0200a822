"""small_strato and SAPRC-99 in hosts that make short calls with their own rates, or long ones that update them."""

import math
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

import kpp
import numpy as np
from matched import TARGET_RTOLS, Run, contenders, fastest, settle
from mechanism import BUILD, Array, Cells, Integrator, Result, cell_errors

HERE = Path(__file__).parent
C_PARTS = ["Function", "Initialize", "Jacobian", "JacobianSP", "LinearAlgebra", "Monitor", "Rates"]
C_METHODS = {5: "Rodas4", 4: "Rodas3", 2: "Ros3", 3: "Ros4"}
UPDATE = re.compile(r"(?m)^ *Update_(SUN|RCONST)\(\);\n")
NOON, BUDGET, ROUNDS = 43200.0, 0.02, 5
# The hosts keep their own state, so the cells that a Run passes are not read.
NO_CELLS = Cells(np.zeros((1, 0)), np.zeros((1, 0)), np.zeros((1, 0)), np.zeros(1))


@dataclass(frozen=True)
class Host:
    model: str
    language: str
    updates_rates: bool
    interval: float
    calls: int

    @property
    def folder(self) -> Path:
        return BUILD / "bench" / f"{self.model}-{self.language}-{'updating' if self.updates_rates else 'frozen'}"

    def run(self, *command: str | Path) -> None:
        subprocess.run(command, cwd=self.folder, check=True, stdout=subprocess.DEVNULL)

    def build(self) -> None:
        """Links the programs "kpp" and "rok", which differ only by the swap."""
        self.folder.mkdir(parents=True, exist_ok=True)
        for old in self.folder.glob("model_Integrator.*"):
            old.unlink()
        description = (
            f"#MODEL {self.model}\n#LANGUAGE {self.language}\n#INTEGRATOR rosenbrock\n#DRIVER none\n#HESSIAN off\n"
        )
        (self.folder / "model.kpp").write_text(description + "#STOICMAT off\n#MEX off\n")
        # KPP also exits with a failure after mere warnings. The compiler finds a real one.
        subprocess.run([kpp.HOME / "bin" / "kpp", "model.kpp"], cwd=self.folder, check=False, stdout=subprocess.DEVNULL)
        if self.language == "C":
            compiler, parts, suffix = ["gcc", "-O3", "-march=native", "-w", "-I."], [*C_PARTS, "Main"], ".c"
        else:
            compiler, parts, suffix = ["gfortran", *kpp.FLAGS], kpp.MODULES, ".f90"
        integrator = self.folder / f"model_Integrator{suffix}"
        if not self.updates_rates:
            integrator.write_text(UPDATE.sub("", integrator.read_text()))
        self.run(*compiler, "-c", *(f"model_{part}{suffix}" for part in parts))
        sources: list[str | Path] = [integrator, HERE / f"host{suffix}", *(f"model_{part}.o" for part in parts)]
        sources.append("-lm")
        self.run(*compiler, *sources, "-o", "kpp")
        self.run("sh", BUILD / "kpp" / "rok-kpp", "swap", integrator)
        self.run(*compiler, *sources, f"-L{BUILD / 'lib'}", f"-Wl,-rpath,{BUILD / 'lib'}", "-lrok", "-o", "rok")

    def states(self, program: str, method: int, rtol: float, budget: float) -> tuple[float, Array]:
        """The seconds of all calls, and the state after each. After a failure there is none."""
        settings = [method, rtol, NOON, self.interval, self.calls, budget]
        done = subprocess.run([self.folder / program, *map(str, settings)], capture_output=True, text=True, check=False)
        if done.returncode:
            return math.inf, np.full((self.calls, 1), np.nan)
        numbers = np.array(done.stdout.split(), float)
        return float(numbers[0]), numbers[1:].reshape(self.calls, -1)

    def integrator(self, program: str, method: int, reference: Array) -> Integrator:
        def integrate(cells: Cells, rtol: float) -> Result:
            seconds, states = self.states(program, method, rtol, BUDGET)
            errors = cell_errors(states, reference)
            return Result(states, np.zeros(1), np.isnan(errors), np.zeros(1, np.int32), seconds, errors=errors)

        return integrate


def short_calls(host: Host, reference: Array) -> list[float]:
    """Both have Rodas4 and an rtol of 1e-3, as in MicroHH. rok must be about as accurate, or within rtol."""
    rtol = 1e-3
    runs = [
        Run(host.integrator(side, kpp.RODAS4, reference), NO_CELLS, reference, rtol, "own") for side in ("kpp", "rok")
    ]
    settle([], runs, ROUNDS)
    theirs, ours = runs
    listing = [f"{run.seconds * 1e6 / host.calls:.2f} us a call, error {run.error:.1e}" for run in runs]
    print(f"{host.folder.name}: KPP {listing[0]}; rok {listing[1]}", flush=True)
    return [theirs.seconds / ours.seconds] if ours.error <= max(rtol, theirs.error) else []


def at_matched_error(host: Host, reference: Array) -> list[float]:
    """rok's default method against KPP's best."""
    numbers = C_METHODS if host.language == "C" else kpp.METHODS
    theirs = {name: host.integrator("kpp", number, reference) for number, name in numbers.items()}
    sides = [theirs, {"default": host.integrator("rok", 0, reference)}]
    errors = [Run(theirs["Rodas3"], NO_CELLS, reference, rtol, "own").error for rtol in TARGET_RTOLS]
    found = [contenders(methods, NO_CELLS, reference, "own", errors) for methods in sides]
    settle(found, [], ROUNDS)
    ratios = []
    for error, of_kpp, of_rok in zip(errors, *found, strict=True):
        (seconds, method), (own_seconds, _) = fastest(of_kpp), fastest(of_rok)
        listing = f"KPP {seconds * 1e6 / host.calls:.1f} ({method}), rok {own_seconds * 1e6 / host.calls:.1f}"
        print(f"{host.folder.name} error {error:.1e}, us per call: {listing}", flush=True)
        ratios.append(seconds / own_seconds)
    return ratios


def compare(ratios: dict[str, list[float]]) -> None:
    hosts = {
        "kpp-short-calls-small_strato": Host("small_strato", "C", False, 6.0, 600),
        "kpp-short-calls-saprc99": Host("saprc99", "C", False, 6.0, 600),
        "kpp-updating-c-saprc99": Host("saprc99", "C", True, 900.0, 96),
        "kpp-updating-fortran-saprc99": Host("saprc99", "Fortran90", True, 900.0, 96),
    }
    for name, host in hosts.items():
        host.build()
        _, reference = host.states("kpp", kpp.RODAS4, 1e-9, 0.0)
        ratios[name] = (at_matched_error if host.updates_rates else short_calls)(host, reference)
