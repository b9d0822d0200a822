"""rok-box from file to CSV: against AtChem2, on the whole MCM, and with ten times the input.

ATCHEM2_HOME names a clone of AtChem2, whose history has the whole MCM. ATCHEM2_BUILDS names any number of
checkouts in which AtChem2 has been built for the file isoprene.fac that this script writes.
"""

import csv
import json
import os
import re
import shutil
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from mechanism import BUILD, DATA, ROOT, Array

WORK = BUILD / "bench" / "box"
WHOLE_MCM = "cc2c15c5:travis/tests/full/model/configuration/full.fac"
REPEATS = 5
# The air in which the isoprene starts, in ppb.
AIR = {"O3": 30, "NO": 1, "NO2": 4, "CO": 120, "CH4": 1900, "H2": 500, "C5H8": 2}
PPB = 2.46e10
COMPARED = ("O3", "NO", "NO2", "NO3", "OH", "HO2", "C5H8", "MVK", "MACR", "HCHO", "PAN", "HNO3", "H2O2")
# A concentration below this has an absolute error, not a relative one.
FLOOR = 1e3
# AtChem2's numbers for two of its linear solvers.
BANDED_GMRES, DENSE = 2, 3


@dataclass
class Cost:
    seconds: float
    megabytes: float


def measure(command: list[str | Path], folder: Path, repeats: int = REPEATS) -> Cost:
    """The shortest of some runs."""
    costs = []
    for _ in range(repeats):
        start = time.perf_counter()
        child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        if status != 0:
            raise SystemExit(f"{command} failed")
        costs.append(Cost(time.perf_counter() - start, usage.ru_maxrss / 1024))
    return min(costs, key=lambda cost: cost.seconds)


def run_box(scenario: str, *options: str, repeats: int = REPEATS) -> Cost:
    shutil.rmtree(WORK / "out", ignore_errors=True)
    return measure([BUILD / "bin" / "rok-box", "run", scenario, "--output", "out", *options], WORK, repeats)


def isoprene_subset(text: str) -> str:
    """The coefficients of the whole MCM, and the reactions that can happen in AIR."""
    reactions = [
        (rate, re.findall(r"\w+", left), re.findall(r"\w+", right))
        for rate, left, right in re.findall(r"^%([^:]*):([^=]*)=([^;]*);", text, re.MULTILINE)
    ]
    present = set(AIR) | {"SO2"}
    while new := {name for _, left, right in reactions if present.issuperset(left) for name in right} - present:
        present |= new
    start = text.index("RO2 =")
    radicals = [name for name in re.findall(r"\w+", text[start : text.index(";", start)]) if name in present]
    lines = [
        "* Generic Rate Coefficients ;",
        text[text.index("KRO2NO =") : start],
        "RO2 = " + " +\n".join(radicals) + " ;",
    ]
    lines += ["*;", "* Reaction definitions ;", "*;"]
    lines += [
        f"%{rate}: {' + '.join(left)} = {' + '.join(right)} ;"
        for rate, left, right in reactions
        if present.issuperset(left)
    ]
    return "\n".join(lines) + "\n"


def solver_parameters(linear_solver: int = BANDED_GMRES, rtol: float = 1e-4) -> str:
    """Without arguments, these are AtChem2's defaults."""
    return f"1e-3\n{rtol}\n1e-4\n100\n100\n100000\n{linear_solver}\n750\n750\n"


def write_model_directory() -> None:
    """A day from 6:00 on 21 June in London."""
    files = {
        "model.parameters": "96\n900\n2\n2\n3600\n21600\n0\n51.51\n0.13\n21\n6\n2010\n3600\n",
        "solver.parameters": solver_parameters(),
        "environmentVariables.config": "1 TEMP 298.15\n2 PRESS 1013.25\n3 RH NOTUSED\n4 H2O 3.91e17\n5 DEC CALC\n"
        "6 BLHEIGHT NOTUSED\n7 DILUTE NOTUSED\n8 JFAC NOTUSED\n9 ROOF OPEN\n10 ASA NOTUSED\n",
        "initialConcentrations.config": "".join(f"{name} {ppb * PPB:e}\n" for name, ppb in AIR.items()),
        "outputSpecies.config": "\n".join(COMPARED) + "\n",
        "outputRates.config": "OH\n",
    }
    empty = ("speciesConstant", "speciesConstrained", "photolysisConstant", "photolysisConstrained")
    folder = WORK / "model" / "configuration"
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in (files | {f"{name}.config": "" for name in empty}).items():
        (folder / name).write_text(text)


def concentrations(folder: str) -> Array:
    return np.loadtxt(WORK / folder / "speciesConcentrations.output", skiprows=1)[:, 1:]


def run_atchem(checkout: Path, linear_solver: int, rtol: float = 1e-4) -> Cost:
    settings = WORK / "model" / "configuration" / "solver.parameters"
    settings.write_text(solver_parameters(linear_solver, rtol))
    (WORK / "of_atchem" / "reactionRates").mkdir(parents=True, exist_ok=True)
    folders = [f"--configuration={WORK}/model/configuration", f"--output={WORK}/of_atchem"]
    cost = measure([checkout / "atchem2", *folders], checkout, repeats=1)
    settings.write_text(solver_parameters())
    return cost


def compare_with_atchem(builds: list[Path]) -> None:
    """The reference is a tight run of the first build of AtChem2."""
    run_atchem(builds[0], DENSE, rtol=1e-9)
    reference = concentrations("of_atchem")

    def error(folder: str) -> float:
        return float(np.sqrt(np.mean(((concentrations(folder) - reference) / (reference + FLOOR)) ** 2)))

    own = run_box("model", "--mechanism", "isoprene.fac")
    print(f"A day of isoprene\n  rok-box: {own.seconds:.3f} s, error {error('out'):.1e}", flush=True)
    for checkout in builds:
        for name, linear_solver in (("its default solver", BANDED_GMRES), ("its dense solver", DENSE)):
            seconds = run_atchem(checkout, linear_solver).seconds
            figures = f"{seconds:.2f} s, error {error('of_atchem'):.1e}, ratio {seconds / own.seconds:.0f}"
            print(f"  {checkout.name}, {name}: {figures}", flush=True)


def whole_mcm() -> None:
    """The day of `make bench-mcm`, with every species written every hour."""
    data = json.loads((DATA / "mcm.json").read_text())
    (WORK / "mcm.toml").write_text(
        'version = 1\nmechanism = "mcm.fac"\ntime = { start = "12 h", duration = "1 d", output_every = "1 h" }\n'
        'air = { temperature = 298, humidity = "0.015 mol/mol" }\n'
        "sun = { latitude = 46.131877, declination = 20.289944, longitude = 0 }\n"
        f"parameters = {{ M = 2.46e19, KNO3AL = {1.44e-12 * np.exp(-1862 / 298)} }}\n"
        '[initial]\nunit = "molecules/cm3"\n'
        + "".join(
            f"{name} = {value}\n" for name, value in zip(data["species"], data["y0_24_hours"], strict=True) if value
        )
    )
    reference = np.array(data["reference_24_hours"]["129600"])
    for rtol in ("1e-2", "1e-3", "1e-4"):
        cost = run_box("mcm.toml", "--rtol", rtol)
        with (WORK / "out" / "concentrations.csv").open() as table:
            last = list(csv.DictReader(table))[-1]
        final = np.array([float(last[name]) for name in data["species"]])
        error = np.sqrt(np.mean((final[reference > FLOOR] / reference[reference > FLOOR] - 1) ** 2))
        print(
            f"The whole MCM at rtol {rtol}: {cost.seconds:.2f} s, {cost.megabytes:.0f} MB, error {error:.1e}",
            flush=True,
        )


def ten_times_the_input() -> None:
    example = ROOT / "examples" / "box"
    scenario = (example / "isopleths.toml").read_text().replace("cbm4.eqn", str(example / "cbm4.eqn"))
    (WORK / "members.toml").write_text(scenario)
    (WORK / "rows.toml").write_text(scenario + '[emission]\nNO = { file = "rows.csv", unit = "ppb/h" }\n')
    rows, members = [], []
    for count in (1000, 10000):
        times = np.linspace(21600, 64800, 10 * count)
        (WORK / "rows.csv").write_text("time,NO\n" + "".join(f"{t},{1 + np.sin(t / 100)}\n" for t in times))
        rows.append(run_box("rows.toml", repeats=3).seconds)
        values = np.random.default_rng(1).uniform([1, 10], [100, 1000], (count, 2))
        (WORK / "members.csv").write_text("NOx,VOC\n" + "".join(f"{nox},{voc}\n" for nox, voc in values))
        members.append(run_box("members.toml", "--ensemble", "members.csv", "--threads", "1", repeats=3).seconds)
    for what, (few, many) in (("10,000 and 100,000 rows of data", rows), ("1,000 and 10,000 members", members)):
        print(f"{what}: {few:.3f} and {many:.3f} s, ratio {many / few:.1f}")


def main() -> None:
    write_model_directory()
    if home := os.environ.get("ATCHEM2_HOME"):
        text = subprocess.run(["git", "-C", home, "show", WHOLE_MCM], check=True, capture_output=True, text=True).stdout
        (WORK / "mcm.fac").write_text(text)
        (WORK / "isoprene.fac").write_text(isoprene_subset(text))
        if builds := os.environ.get("ATCHEM2_BUILDS", "").split():
            compare_with_atchem([Path(build).resolve() for build in builds])
        else:
            print(f"AtChem2: skipped. Build it for {WORK / 'isoprene.fac'}, and name its checkout in ATCHEM2_BUILDS")
        if (DATA / "mcm.json").exists():
            whole_mcm()
        else:
            print("The whole MCM: skipped, for lack of mcm.json in ROK_DATA")
    else:
        print("Isoprene and the whole MCM: skipped, for lack of ATCHEM2_HOME")
    ten_times_the_input()


if __name__ == "__main__":
    main()
