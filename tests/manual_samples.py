"""Compiles and runs every C and Fortran sample of the README and the manual. Cargo runs the Rust ones.

Each sample is a whole program. If "It prints:" and a text block follow it, that must be its output.
A sample that uses `model_Integrator` is a KPP driver, and is linked with the small model of examples/kpp.
"""

import os
import re
import subprocess
import tempfile
from pathlib import Path

SOURCE, BUILD = Path(os.environ["ROK_SOURCE"]), Path(os.environ["ROK_BUILD"])
LINK = [f"-L{BUILD}/lib", f"-Wl,-rpath,{BUILD}/lib", "-lrok", "-lm"]
FORTRAN = ["gfortran", "-std=f2003"]
SAMPLE = re.compile(r"^```(c|fortran)\n(.*?)^```\n(?:\nIt prints:\n\n```text\n(.*?)^```\n)?", re.M | re.S)

# KPP generates this module, and the small model has none.
INITIALIZE = """module model_Initialize
  use model_Parameters
  use model_Global
  implicit none
contains
  subroutine Initialize()
    C = 1e10_dp
    VAR => C(:NVAR)
    FIX => C(NVAR + 1:)
    SUN = 1
  end subroutine
end module
"""


def compile_modules(folder):
    """Compiles rok's Fortran module and the KPP model, which the manual calls `model`. Returns the object files."""
    parts = ("JacobianSP", "Global", "Function", "Integrator")
    model = "".join((BUILD / "examples" / "kpp" / f"modern_{part}.F90").read_text() for part in parts)
    (folder / "model.F90").write_text(model.replace("modern_", "model_") + INITIALIZE)
    subprocess.run([*FORTRAN, "-c", SOURCE / "bindings" / "fortran" / "rok.f90", "model.F90"], cwd=folder, check=True)
    return folder / "rok.o", folder / "model.o"


def run(folder, language, code, objects):
    """Builds and runs one sample. Returns what it prints."""
    if language == "c":
        source = folder / "sample.c"
        command = ["cc", "-std=c99", "-Wall", "-Werror", f"-I{SOURCE}/include", source]
    else:
        source = folder / "sample.f90"
        command = [*FORTRAN, "-fcheck=bounds", source, *objects]
    source.write_text(code)
    subprocess.run([*command, *LINK, "-o", "sample"], cwd=folder, check=True)
    return subprocess.run(["./sample"], cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def main():
    pages = [SOURCE / "README.md", *sorted(SOURCE.glob("docs/*.md"))]
    samples = [(page, *sample) for page in pages for sample in SAMPLE.findall(page.read_text())]
    assert samples, "the manual has no samples"
    promises = sum(page.read_text().count("It prints:") for page in pages)
    assert promises == sum(bool(expected) for *_, expected in samples), "an output is not directly below its sample"

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        module, model = compile_modules(folder)
        for page, language, code, expected in samples:
            print(page.name, language, flush=True)
            printed = run(folder, language, code, [model if "use model_Integrator" in code else module])
            assert not expected or printed == expected, f"{page.name} shows\n{expected}but the sample prints\n{printed}"


if __name__ == "__main__":
    main()
