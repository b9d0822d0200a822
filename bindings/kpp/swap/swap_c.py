"""Replaces the function Rosenbrock of a C integrator, and keeps the rest of its file."""

import re
from pathlib import Path
from typing import List

import c_source
import files
import templates
from edits import NO_KRYLOV, Edits, refuse_other_kinds
from files import Refusal, Source
from syntax import Rewrite
from templates import Change

TEMPLATE = "rok.c"
ARGUMENTS, ADJOINT_ARGUMENTS = 9, 13
KRYLOV_METHOD = 20
# KPP's C integrator has a lower step limit than its Fortran one, and so has the template.
STEP_LIMIT = 100000


def check_headers(names: List[str], folders: List[Path]) -> None:
    wanted = {name.lower() for name in names}
    paths = [path for folder in folders for path in sorted(folder.iterdir()) if path.name.lower() in wanted]
    text = "\n".join(c_source.code(files.read(path).lines) for path in paths)
    if not paths:
        raise Refusal(f"none of its headers is in {folders[0]}: {', '.join(names)}")
    if re.search(r"\bfloat\s+C\s*\[", text):
        raise Refusal("the model is single precision (#DOUBLE OFF), and rok needs double")
    if "LU_CROW" not in text:
        raise Refusal("the model has no LU_CROW: rok needs #JACOBIAN SPARSE_LU_ROW")


def check_adjoint(folders: List[Path], krylov: bool) -> None:
    if krylov:
        raise Refusal(NO_KRYLOV)
    sources = [path for folder in folders for path in folder.iterdir() if path.suffix.lower() == ".c"]
    if not any(re.search(rb"void\s+ReactantProd\s*\([^;]*\{", path.read_bytes()) for path in sources):
        raise Refusal("the model has no ReactantProd: an adjoint in C needs #STOICMAT ON")


def host_defaults(edits: Edits) -> str:
    """Statements that apply the old integrator's clipping and defaults."""
    lines = ["icntrl[15] = 1;"] if edits.clips else []
    for (array, slot), value in edits.defaults.items():
        control = f"{array.lower()}[{slot - 1}]"
        lines.append(f"if ({control} == 0) {control} = {value:.17g};")
    return "\n".join(lines)


def write_whole(source: Source, folders: List[Path], krylov: bool) -> Rewrite:
    """An empty file has nothing to keep, and gets what #INTEGRATOR rok would write."""
    name = re.match(r"(?i)(\w+)_integrator\.", source.path.name)
    if not name:
        raise Refusal("it is empty, and its name is not ROOT_Integrator")
    headers = [f"{name.group(1)}_{part}.h" for part in ("Parameters", "Global", "Sparse")]
    check_headers(headers, folders)
    lines = ["#define ROK_KRYLOV"] if krylov else []
    lines += [f"#include <{header}.h>" for header in ("stdio", "stdlib", "string")]
    lines += [f'#include "{header}"' for header in headers]
    lines += [line.replace("KPP_REAL", "double") for line in templates.read(TEMPLATE)]
    return Rewrite(lines, ["it was empty, and gets rok's whole template"])


def rewrite(source: Source, folders: List[Path], krylov: bool, force: bool) -> Rewrite:
    if not "".join(source.lines).strip():
        return write_whole(source, folders, krylov)
    functions = c_source.functions(source.lines)
    is_adjoint = "rosenbrockadj" in functions
    refuse_other_kinds(is_adjoint or "rosenbrock" in functions)
    rosenbrock = functions["rosenbrockadj" if is_adjoint else "rosenbrock"]
    if is_adjoint:
        check_adjoint(folders, krylov)
    if len(rosenbrock.arguments) != (ADJOINT_ARGUMENTS if is_adjoint else ARGUMENTS):
        raise Refusal(f"its Rosenbrock has arguments that rok does not know: {', '.join(rosenbrock.arguments)}")
    check_headers(re.findall(r'#\s*include\s*"([^"]+)"', "\n".join(source.lines)), folders)
    edits = Edits(source, functions.values())
    if edits.defaults.get(("ICNTRL", 4)) == STEP_LIMIT:
        del edits.defaults["ICNTRL", 4]
    notes = ["kept INTEGRATE, FunTemplate and JacTemplate", *edits.notes(force)]

    macros = {"ROK_DEFAULT_METHOD": str(KRYLOV_METHOD if krylov else 0), "ROK_HOST_DEFAULTS": host_defaults(edits)}
    if re.search(r"\bint\s+Nfun\s*,", c_source.code(source.lines)):
        macros["ROK_COUNTERS"] = ""
    lines = ["#include <stdio.h>", "#include <string.h>"]
    lines += [line for line in source.lines[rosenbrock.first : rosenbrock.last] if re.match(r"\s*#\s*define", line)]
    sections = ["rosenbrock", "sensitivities"] if is_adjoint else ["rosenbrock"]
    for line in templates.expand([line for name in sections for line in templates.section(TEMPLATE, name)], macros, ""):
        lines.append(line.replace("KPP_REAL", "double"))
    changes = [Change(rosenbrock.first, rosenbrock.last + 1, lines)]
    if krylov and "integrate" in functions:
        # KPP's INTEGRATE sets IPAR[3], so the default method would never apply.
        for statement in functions["integrate"].body:
            if statement.compact.startswith("ipar(3)="):
                line = re.sub(
                    r"(IPAR\s*\[\s*3\s*\]\s*=\s*)\d+", rf"\g<1>{KRYLOV_METHOD}", source.lines[statement.first]
                )
                changes.append(Change(statement.first, statement.first + 1, [line]))
    return Rewrite(templates.splice(source.lines, changes), notes)
