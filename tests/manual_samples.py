"""Compiles and runs every C and Fortran sample of the README and the manual. Cargo runs the Rust ones.

A sample is a whole program, unless the line before it is `<!-- kpp driver -->`: then it is the body of a
driver for the small KPP model of examples/kpp.
"""

import os
import re
import subprocess
import tempfile
from pathlib import Path

SOURCE, BUILD = Path(os.environ["ROK_SOURCE"]), Path(os.environ["ROK_BUILD"])
LINK = [f"-L{BUILD}/lib", f"-Wl,-rpath,{BUILD}/lib", "-lrok", "-lm"]
SAMPLE = re.compile(r"^(<!-- kpp driver -->\n)?```(c|fortran)\n(.*?)^```$", re.M | re.S)
MODEL = [
    BUILD / "examples" / "kpp" / f"modern_{part}.F90" for part in ("JacobianSP", "Global", "Function", "Integrator")
]
DRIVER = """program sample
use modern_Integrator
use modern_Rates
implicit none
integer, parameter :: ncells = 3
real(dp) :: conc(NSPEC, ncells) = 1d10, rates(NREACT, ncells) = 1d-12, hstep(ncells) = 0, tin = 0, tout = 900
integer :: ICNTRL(20) = 0, codes(ncells), IERR = 0
C = 1d10; RCONST = 1d-12; RTOL = 1d-3; ATOL = 1
{}
if (IERR /= 1) stop 1
end program
"""


def check(in_driver, language, code):
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "sample.c" if language == "c" else "sample.f90")
        source.write_text(DRIVER.format(code) if in_driver else code)
        if language == "c":
            command = ["cc", "-std=c99", "-Wall", "-Werror", f"-I{SOURCE}/include", source]
        else:
            modules = MODEL if in_driver else [SOURCE / "bindings" / "fortran" / "rok.f90"]
            command = ["gfortran", "-std=f2003", *modules, source]
        subprocess.run([*command, *LINK, "-o", "sample"], cwd=folder, check=True)
        subprocess.run(["./sample"], cwd=folder, check=True)


samples = [
    (page, sample)
    for page in [SOURCE / "README.md", *SOURCE.glob("docs/*.md")]
    for sample in SAMPLE.findall(page.read_text())
]
assert samples, "the manual has no samples"
for page, sample in samples:
    print(page.name, sample[1], flush=True)
    check(*sample)
