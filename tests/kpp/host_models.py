"""Small models with the quirks of real hosts, in a temporary folder."""

import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

SOURCE, BUILD = Path(os.environ["ROK_SOURCE"]), Path(os.environ["ROK_BUILD"])
HOST = Path(__file__).with_name("host")
TOOL = SOURCE / "bindings" / "kpp" / "rok-kpp"
LINK = [f"-L{BUILD}/lib", f"-Wl,-rpath,{BUILD}/lib", "-lrok"]
FORTRAN = [
    "gfortran",
    "-ffree-form",
    "-std=f2003",
    "-fcheck=all",
    "-ffpe-trap=invalid,zero,overflow",
    "-Wall",
    "-Werror",
]
FORTRAN += ["-Wno-unused", "-Wno-unused-dummy-argument", "-Wno-compare-reals"]
BOTH_UPDATES = "CALL Update_SUN(); CALL Update_RCONST()"
KPP3 = {"KPP3": "", "UPDATES": "IF (Do_Update_SUN) CALL Update_SUN(); IF (Do_Update_RCONST) CALL Update_RCONST()"}
USUAL = {"UPDATES": BOTH_UPDATES, "ACCEPT": "Y(1:N) = Ynew(1:N)", "LARGEST_STEP": "ABS(Tend-Tstart)", "SETUP": ""}


def preprocessed(name, root="model", **macros):
    command = ["gfortran", "-cpp", "-E", "-P", *(f"-D{key}={value}" for key, value in macros.items()), HOST / name]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.replace("ROOT", root)


class HostTest(unittest.TestCase):
    def setUp(self):
        self.folder = Path(tempfile.mkdtemp()).resolve()
        self.addCleanup(shutil.rmtree, self.folder)
        self.integrator = self.folder / "model_Integrator.f90"
        self.backup = self.folder / "model_Integrator.f90.before-rok"

    def write_model(self, **quirks):
        for name, file in [("model", "modules.f90"), ("integrator", self.integrator), ("driver", "driver.f90")]:
            (self.folder / file).write_text(preprocessed(f"{name}.f90", **USUAL | quirks))

    def edit(self, path, old, new):
        self.assertIn(old, path.read_text())
        path.write_text(path.read_text().replace(old, new))

    def run_program(self, *sources, compiler=FORTRAN):
        """The numbers that it prints."""
        sources = sources or ("modules.f90", self.integrator, "driver.f90")
        subprocess.run([*compiler, *sources, *LINK, "-o", "program"], cwd=self.folder, check=True)
        output = subprocess.run(["./program"], cwd=self.folder, check=True, stdout=subprocess.PIPE, text=True).stdout
        return [float(word) for word in output.split()]

    def tool(self, *arguments, status=0, tool=TOOL):
        result = subprocess.run([tool, *arguments], cwd=self.folder, capture_output=True, text=True, check=False)
        self.assertEqual(result.returncode, status, result.stdout + result.stderr)
        self.assertNotIn("Traceback", result.stderr)
        return result.stdout + result.stderr

    def contents(self):
        return {path: path.read_bytes() for path in self.folder.rglob("*") if path.is_file()}

    def assert_refused(self, words, *arguments):
        before = self.contents()
        self.assertIn(words, self.tool(*arguments, status=1))
        self.assertEqual(self.contents(), before)

    def assert_close(self, values, expected, tolerance=1e-4):
        for value, exact in zip(values[: len(expected)], expected, strict=True):
            self.assertAlmostEqual(value, exact, delta=tolerance * abs(exact) + 10, msg=f"{values} for {expected}")
