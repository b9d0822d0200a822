"""Models that the KPP in KPP_HOME generates, run by KPP's own drivers with its integrator and with ours.

Each must be as close to a tight-tolerance run of KPP's integrator as KPP's ordinary run is, within a factor
of 3 or within rtol. The drivers' output has few digits, so a wrapper around INTEGRATE records the states.
"""

import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

HOME = Path(os.environ.get("KPP_HOME", "/nonexistent"))
BUILD = Path(os.environ["ROK_BUILD"])
LINK = f"-L{BUILD}/lib -Wl,-rpath,{BUILD}/lib -lrok"
ROSENBROCK, NAMES = "rosenbrock", (f"{BUILD}/kpp/rok", f"{BUILD}/kpp/rok_krylov")
# Optimising the larger models takes minutes.
MAKE = "make COMPILER=GFORTRAN FOPT='-cpp -O0 -frecursive -ffree-line-length-none'"
RTOL = 1e-4
SKIPPED = 77


def shell(command, folder, **variables):
    result = subprocess.run(
        command, shell=True, cwd=folder, capture_output=True, text=True, env=os.environ | variables, check=False
    )
    if result.returncode:
        raise AssertionError(f"{command}\n{result.stdout[-2000:]}\n{result.stderr[-3000:]}")
    return result.stdout


def record_states(source, tight):
    """Edits KPP's generated main program, and nothing else: it appends C to a file after each INTEGRATE."""
    text = source.read_text().replace("ICNTRL(12) = 1", f"ICNTRL(12) = {0 if tight else 1}")
    if source.suffix == ".c":
        before = "for (i = 0; i < NVAR; i++) RTOL[i] = 1e-8;" if tight else ""
        after = (
            '{ FILE *f = fopen("states", "a"); for (i = 0; i < NVAR; i++) fprintf(f, " %.15e", C[i]);'
            ' fprintf(f, "\\n"); fclose(f); }'
        )
        text, count = re.subn(r"^ *INTEGRATE *\( *TIME.*;", lambda call: f"{before}{call[0]}{after}", text, flags=re.M)
    else:
        before = "RTOL = 1d-8\n" if tight else ""
        after = "\nOPEN(77, FILE='states', POSITION='APPEND')\nWRITE(77, '(9999ES24.15E3)') C(1:NVAR)\nCLOSE(77)"
        text, count = re.subn(
            r"^ *CALL INTEGRATE *\((.*&.*\n)*.*", lambda call: before + call[0] + after, text, flags=re.M | re.I
        )
    assert count == 1, f"{source} has {count} calls of INTEGRATE"
    source.write_text(text)


def link_flags(main):
    if main.suffix == ".c":
        return f"COPT='-O -Wl,--no-as-needed {LINK}' CFLAGS='-O -Wl,--no-as-needed {LINK}'"
    return f"LIBS='{LINK}'"


def read_table(path):
    """The rows of numbers in a file. All must be finite, because max() and a filter would drop a NaN unseen."""
    rows = [[float(word) for word in line.split()] for line in path.read_text().splitlines()]
    assert rows and all(rows), f"{path.name} is empty, or has an empty row"
    assert all(math.isfinite(value) for row in rows for value in row), f"{path.name} holds a NaN or an infinity"
    return rows


def error(states, reference):
    """The RMS of the relative error over all times, for the species above 1e3."""
    # Rounding in the time can make a driver take one more interval.
    assert abs(len(states) - len(reference)) <= 1
    pairs = [pair for row, exact in zip(states, reference, strict=False) for pair in zip(row, exact, strict=True)]
    relative = [value / exact - 1 for value, exact in pairs if exact > 1e3]
    return math.sqrt(sum(value * value for value in relative) / len(relative))


class InstalledKpp(unittest.TestCase):
    def generate(self, description, integrator, files=(), swap=False):
        folder = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, folder)
        for file in files:
            shutil.copy(file, folder)
        root = "mcm" if files else "model"
        (folder / f"{root}.kpp").write_text(description.replace("@INTEGRATOR@", integrator) + "\n")
        # KPP also exits with a failure after mere warnings.
        output = shell(f"{HOME}/bin/kpp {root}.kpp 2>&1 || true", folder)
        self.assertIn("successfully created", output.replace("succesfully", "successfully"))
        if swap:
            shell(f"{BUILD}/kpp/rok-kpp swap {root}_Integrator.*", folder)
        # If the description names its integrator in an unexpected way, KPP would be compared with itself.
        source = next(path for path in folder.glob(f"{root}_Integrator.*") if path.suffix != ".before-rok")
        calls_rok = b"rok_kpp_configure" in source.read_bytes()
        self.assertEqual(calls_rok, swap or integrator.startswith(f"{BUILD}/kpp/"), f"{source.name} for {integrator}")
        return folder, root

    def states(self, description, integrator, files, tight=False, swap=False):
        folder, root = self.generate(description, integrator, files, swap)
        main = next(path for path in folder.glob(f"{root}_Main.*"))
        record_states(main, tight)
        extra = " ".join(f"EXTERNAL_RATES_F90={file.name}" for file in files if file.name.startswith("constants"))
        shell(f"{MAKE} -f Makefile_{root} {link_flags(main)} {extra} && ./{root}.exe", folder)
        return read_table(folder / "states")

    def compare(self, description, files=(), rtol=RTOL):
        reference = self.states(description, ROSENBROCK, files, tight=True)
        ordinary = self.states(description, ROSENBROCK, files)
        if len(ordinary) > len(reference) + 1:
            # KPP 2.2.3 gives up at the very start of CBM-IV, and its driver calls again until it gets going.
            ordinary = ordinary[-len(reference) :]
        theirs = error(ordinary, reference)
        for name in NAMES:
            ours = error(self.states(description, name, files), reference)
            print(f"{self.id().split('.')[-1]}: KPP {theirs:.1e}, {Path(name).name} {ours:.1e}", flush=True)
            self.assertLessEqual(ours, max(3 * theirs, rtol))

    def model(self, name, language="Fortran90", extra="", driver="general"):
        if not (HOME / "models" / f"{name}.def").exists():
            self.skipTest(f"this KPP has no {name}")
        return f"#MODEL {name}\n#LANGUAGE {language}\n#INTEGRATOR @INTEGRATOR@\n#DRIVER {driver}\n{extra}"

    def require_kpp_3(self):
        if not (HOME / "util" / "Makefile_upper_F90").exists():
            self.skipTest("needs KPP 3")

    def test_small_strato(self):
        self.compare(self.model("small_strato"))

    def test_small_strato_in_c(self):
        self.compare(self.model("small_strato", "C"))

    def test_saprc99(self):
        self.compare(self.model("saprc99"))

    def test_carbon(self):
        self.compare(self.model("carbon"))

    def test_cbm4(self):
        self.compare(self.model("cbm4"))

    def test_split_uppercase_and_families(self):
        self.require_kpp_3()
        self.compare(
            self.model(
                "small_strato", extra="#FUNCTION SPLIT\n#UPPERCASEF90 ON\n#FAMILIES\nPOx : O3 + O;\nLOx : O3 + O;"
            )
        )

    def test_passive_species(self):
        source = HOME / "ci-tests" / "F90_ros_passivespc" / "F90_ros_passivespc.kpp"
        if not source.exists():
            self.skipTest("this KPP has no passive species")
        self.compare(re.sub(r"#INTEGRATOR +rosenbrock", "#INTEGRATOR @INTEGRATOR@", source.read_text()))

    def test_mcm_isoprene(self):
        folder = HOME / "examples" / "mcm"
        if not folder.exists():
            self.skipTest("this KPP has no MCM example")
        description = (folder / "mcm.kpp").read_text().replace("#INTEGRATOR rosenbrock", "#INTEGRATOR @INTEGRATOR@")
        self.compare(description, [*folder.glob("*.f90"), *folder.glob("*.eqn")], rtol=1e-2)

    def test_auto_reduction_runs_after_a_swap(self):
        source = HOME / "ci-tests" / "F90_ros_autoreduce" / "F90_ros_autoreduce.kpp"
        if not source.exists():
            self.skipTest("this KPP has no auto-reduction")
        description = source.read_text()
        # The driver sets the controls, so the reference drops its request for reduction.
        reference = self.states(description, "", (), tight=True)
        self.assertLessEqual(error(self.states(description, "", (), swap=True), reference), 10 * RTOL)

    def test_swapped_models(self):
        for language in ("Fortran90", "C"):
            description = self.model("small_strato", language)
            reference = self.states(description, ROSENBROCK, (), tight=True)
            theirs = error(self.states(description, ROSENBROCK, ()), reference)
            ours = error(self.states(description, ROSENBROCK, (), swap=True), reference)
            self.assertLessEqual(ours, max(3 * theirs, RTOL))

    def sensitivities(self, case, integrator, swap=False, rtol=None):
        """The matrix that one of KPP's own tests writes, by its own driver."""
        source = HOME / "ci-tests" / case / f"{case}.kpp"
        if source.exists():
            description = re.sub(r"#INTEGRATOR +\S+", "#INTEGRATOR @INTEGRATOR@", source.read_text())
        elif case.startswith("F90"):
            # Older versions have the drivers, but not the tests.
            description = self.model("small_strato", extra="#HESSIAN ON", driver=f"general_{case[-3:]}")
        else:
            self.skipTest(f"this KPP has no {case}")
        folder, root = self.generate(description, integrator, swap=swap)
        main = next(folder.glob(f"{root}_Main.*"))
        if rtol:
            text, count = re.subn(r"1\.0[de]-4", rtol, main.read_text())
            self.assertGreater(count, 0, f"{main.name} has no tolerance to tighten")
            main.write_text(text)
        shell(f"{MAKE} -f Makefile_{root} {link_flags(main)} && ./{root}.exe", folder)
        return read_table(next(folder.glob("*_results.m")))

    def test_the_tangent_linear_and_adjoint_tests_of_kpp(self):
        for case, kind in [("F90_rostlm", "tlm"), ("F90_rosadj", "adj"), ("C_rosadj", "adj")]:
            reference = self.sensitivities(case, f"rosenbrock_{kind}", rtol="1.0e-7")
            # Each entry is measured against the largest sensitivity of its final concentration.
            rows = list(zip(*reference, strict=True)) if kind == "tlm" else reference
            scales = [max(map(abs, row)) for row in rows]

            def worst(matrix, reference=reference, scales=scales, kind=kind):
                self.assertEqual([len(row) for row in matrix], [len(row) for row in reference])
                return max(
                    abs(value - reference[j][i]) / scales[i if kind == "tlm" else j]
                    for j, row in enumerate(matrix)
                    for i, value in enumerate(row)
                )

            theirs = worst(self.sensitivities(case, f"rosenbrock_{kind}"))
            ours = worst(self.sensitivities(case, f"{BUILD}/kpp/rok_{kind}"))
            swapped = worst(self.sensitivities(case, f"rosenbrock_{kind}", swap=True))
            print(f"{case}: KPP {theirs:.1e}, rok {ours:.1e}, swapped {swapped:.1e}", flush=True)
            self.assertLessEqual(max(ours, swapped), max(3 * theirs, RTOL))

    def test_single_precision_is_refused_by_name(self):
        self.require_kpp_3()
        folder, root = self.generate(self.model("small_strato", extra="#DOUBLE OFF"), NAMES[0])
        self.assertIn("rok needs #DOUBLE ON", shell(f"{MAKE} -k -f Makefile_{root} 2>&1 || true", folder))

    def test_a_batch_agrees_with_integrate_also_where_kpp_inlines_constants(self):
        no_fixed_species = (
            "#INCLUDE atoms{}\n#DEFVAR\nX = IGNORE; Y = IGNORE; Z = IGNORE;\n"
            "#EQUATIONS\nX + X = Y : 1.0E-14;\nY = 0.5Z : 1.0E-3*TEMP/300;\n"
            "#INITVALUES\nCFACTOR = 1.; X = 1.0E11;\n"
        )
        own = (
            no_fixed_species.format(".kpp" if (HOME / "models" / "atoms.kpp").exists() else "")
            + "#LANGUAGE Fortran90\n#INTEGRATOR @INTEGRATOR@\n#DRIVER general"
        )
        for description in (self.model("saprc99"), own):
            folder, root = self.generate(description, NAMES[0])
            shutil.copy(Path(__file__).with_name("batch_driver.f90"), folder / f"{root}_Main.f90")
            shell(f"{MAKE} -f Makefile_{root} LIBS='{LINK}' && ./{root}.exe", folder)


if __name__ == "__main__":
    if not (HOME / "bin" / "kpp").exists():
        print("skipped: set KPP_HOME to an installed KPP")
        sys.exit(SKIPPED)
    result = unittest.main(exit=False).result
    if not result.wasSuccessful():
        sys.exit(1)
    sys.exit(SKIPPED if len(result.skipped) == result.testsRun else 0)
