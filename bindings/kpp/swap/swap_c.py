"""Replaces the function Rosenbrock of a C integrator, and keeps the rest of its file."""

import re
from pathlib import Path
from typing import Dict, List

import c_source
import files
import names
import templates
from c_templates import Templates
from edits import NO_KRYLOV, ONE_CALL, Edits, refuse_other_kinds
from files import Refusal, Source
from syntax import Rewrite, Routine, identifiers
from templates import Change

TEMPLATE = "rok.c"
SUFFIXES = {".c", ".cc", ".cpp", ".cxx", ".c++"}
ARGUMENTS, ADJOINT_ARGUMENTS = 9, 13
# MPTRAC passes these after Y, where KPP has global arrays.
OWN_ARRAYS = ["fix", "rconst"]
KRYLOV_METHOD = 20
# KPP's C integrator has a lower step limit than its Fortran one, and so has the template.
STEP_LIMIT = 100000


def read_headers(headers: List[str], folders: List[Path]) -> str:
    """The code of the model's headers."""
    wanted = {Path(name).name.lower() for name in headers}
    paths = [path for folder in folders for path in sorted(folder.iterdir()) if path.name.lower() in wanted]
    text = "\n".join(c_source.code(files.read(path).lines) for path in paths)
    if not paths:
        raise Refusal(f"none of its headers is in {folders[0]}: {', '.join(headers)}")
    if re.search(r"\bfloat\s+C\s*\[", text):
        raise Refusal("the model is single precision (#DOUBLE OFF), and rok needs double")
    if "LU_CROW" not in text:
        raise Refusal("the model has no LU_CROW: rok needs #JACOBIAN SPARSE_LU_ROW")
    return text


def host_defaults(edits: Edits) -> str:
    """Statements that apply the old integrator's clipping and defaults."""
    lines = ["icntrl[15] = 1;"] if edits.clips else []
    for (array, slot), value in edits.defaults.items():
        control = f"{array.lower()}[{slot - 1}]"
        lines.append(f"if ({control} == 0) {control} = {value:.17g};")
    return "\n".join(lines)


def own_macros(krylov: bool) -> Dict[str, str]:
    macros = templates.own_macros(TEMPLATE)
    macros.update(
        ROK_DEFAULT_METHOD=str(KRYLOV_METHOD if krylov else 0), ROK_NAMES="rok_names", ROK_EXPORTED="ROK_UNUSED"
    )
    return macros


def prelude(headers: str) -> List[str]:
    table = names.c_table(names.by_number(headers, 0), names.species_count(headers))
    return ["#include <stdio.h>", "#include <string.h>", "#define ROK_UNUSED __attribute__((unused))", *table, ""]


def write_whole(source: Source, folders: List[Path], krylov: bool) -> Rewrite:
    """An empty file has nothing to keep, and gets what #INTEGRATOR rok would write."""
    name = re.match(r"(?i)(\w+)_integrator\.", source.path.name)
    if not name:
        raise Refusal("it is empty, and its name is not ROOT_Integrator")
    headers = [f"{name.group(1)}_{part}.h" for part in ("Parameters", "Global", "Sparse")]
    lines = ["#define ROK_KRYLOV"] if krylov else []
    lines += [f'#include "{header}"' for header in headers]
    lines += prelude(read_headers(headers, folders))
    text = (
        "\n".join(templates.read(TEMPLATE)).replace("KPP_REAL", "double").replace("NAMES SPC_NAMES", "NAMES rok_names")
    )
    return Rewrite(lines + text.split("\n"), ["it was empty, and gets rok's whole template"])


def takes_own_arrays(rosenbrock: Routine) -> bool:
    """Refuses a list of arguments that is neither KPP's nor MPTRAC's."""
    count = len(rosenbrock.arguments)
    if count == (ADJOINT_ARGUMENTS if rosenbrock.name == "rosenbrockadj" else ARGUMENTS):
        return False
    after_state = [identifiers(argument)[-1] for argument in rosenbrock.arguments[1:3]]
    if rosenbrock.name == "rosenbrock" and count == ARGUMENTS + len(OWN_ARRAYS) and after_state == OWN_ARRAYS:
        return True
    arguments = " ".join(", ".join(rosenbrock.arguments).split())
    raise Refusal(f"its {rosenbrock.name} has arguments that rok does not know: {arguments}. {ONE_CALL}")


def krylov_changes(source: Source, functions: Dict[str, Routine]) -> List[Change]:
    """KPP's INTEGRATE sets IPAR[3], so the default method would never apply."""
    changes = []
    for statement in functions["integrate"].body if "integrate" in functions else []:
        if statement.compact.startswith("ipar(3)="):
            line = re.sub(r"(IPAR\s*\[\s*3\s*\]\s*=\s*)\d+", rf"\g<1>{KRYLOV_METHOD}", source.lines[statement.first])
            changes.append(Change(statement.first, statement.first + 1, [line]))
    return changes


def rewrite(source: Source, folders: List[Path], krylov: bool, force: bool) -> Rewrite:
    if not "".join(source.lines).strip():
        return write_whole(source, folders, krylov)
    code, functions = c_source.code(source.lines), c_source.functions(source.lines)
    is_adjoint = "rosenbrockadj" in functions
    refuse_other_kinds(is_adjoint or "rosenbrock" in functions)
    rosenbrock = functions["rosenbrockadj" if is_adjoint else "rosenbrock"]
    macros = own_macros(krylov)
    model = Templates(functions, code)
    if takes_own_arrays(rosenbrock):
        macros["ROK_OWN_ARRAYS"] = ""
        model.take_own_arrays()
    model.set_macros(macros)
    if is_adjoint and krylov:
        raise Refusal(NO_KRYLOV)
    if is_adjoint and not model.are_plain:
        raise Refusal("an adjoint needs a FunTemplate and a JacTemplate without edits")
    headers = read_headers(re.findall(r'#\s*include\s*"([^"]+)"', "\n".join(source.lines)), folders)

    # This refusal comes last, because it is the only one that --force overrides.
    edits = Edits(source, functions.values(), species=names.species_count(headers))
    if edits.defaults.get(("ICNTRL", 4)) == STEP_LIMIT:
        del edits.defaults["ICNTRL", 4]
    notes = [*model.notes(), *edits.notes(force)]
    macros["ROK_HOST_DEFAULTS"] = host_defaults(edits)
    lines = prelude(headers)
    if edits.error_routine:
        macros["ROK_ON_FAILURE"] = "ierr = ros_ErrorMsg(ierr, rstatus[0], rstatus[1]);"
    if re.search(r"\bint\s+Nfun\s*,", code):
        macros["ROK_COUNTERS"] = ""

    def expanded(*sections: str) -> List[str]:
        return templates.expand([line for name in sections for line in templates.section(TEMPLATE, name)], macros, "")

    lines += [line for line in source.lines[rosenbrock.first : rosenbrock.last] if re.match(r"\s*#\s*define", line)]
    lines += expanded("rosenbrock", "sensitivities") if is_adjoint else expanded("rosenbrock")
    changes = [Change(rosenbrock.first, rosenbrock.last + 1, lines)]
    if model.are_plain:
        # Everything that the two templates call has been declared by then.
        after = max(routine.last for routine in (rosenbrock, functions["funtemplate"], functions["jactemplate"])) + 1
        changes.append(Change(after, after, ["", *expanded("network")]))
    if krylov:
        changes += krylov_changes(source, functions)
    return Rewrite(templates.splice(source.lines, changes), notes)
