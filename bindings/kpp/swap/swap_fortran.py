"""Replaces the routine Rosenbrock of a Fortran integrator, and keeps the rest of its file."""

import re
from pathlib import Path
from typing import Dict, List, Optional, Tuple

import files
import fortran
import names
from edits import NO_KRYLOV, ONE_CALL, Edits, refuse_other_kinds
from files import Refusal, Source
from fortran import Scope
from syntax import Rewrite
from templates import Change, expand, own_macros, section, splice
from updates import Updates

MAIN, WRF = "rok.f90", "rok_wrf.f90"
SUFFIXES = {".f90", ".f", ".f95", ".f03", ".f08", ".fpp"}
ARGUMENTS = ["y", "tstart", "tend", "abstol", "reltol", "rcntrl", "icntrl", "rstatus", "istatus", "ierr"]
WRF_ARGUMENTS = ["y", "fix", "rconst", *ARGUMENTS[1:]]
SENSITIVITY_ARGUMENTS = {
    "rosenbrocktlm": ["n", "y", "ntlm", "y_tlm", *ARGUMENTS[1:5], "abstol_tlm", "reltol_tlm", *ARGUMENTS[5:]],
    "rosenbrockadj": ["y", "nadj", "lambda", *ARGUMENTS[1:5], "abstol_adj", "reltol_adj", *ARGUMENTS[5:]],
}
WRF_TEMPLATES = {
    "funtemplate": ["t", "y", "ydot", "rconst", "fix", "nfun"],
    "jactemplate": ["t", "y", "jcb", "fix", "njac", "rconst"],
}
SINGLE_PRECISION = "the model is single precision (#DOUBLE OFF), and rok needs double"
NO_PATTERN = "the model has no LU_CROW: rok needs #JACOBIAN SPARSE_LU_ROW"
SPARSE_ONLY = ["#ifdef FULL_ALGEBRA", "#error rok needs the sparse Jacobian: do not define FULL_ALGEBRA", "#endif"]


def find_module(name: str, folders: List[Path]) -> Optional[Scope]:
    """Searches all Fortran files. One that is named after the module is tried first, as others may be old copies."""
    paths = [path for folder in folders for path in sorted(folder.iterdir()) if path.suffix.lower() in SUFFIXES]
    for path in sorted(paths, key=lambda path: path.stem.lower() != name):
        lines = files.read(path).lines if path.is_file() else []
        if re.search(rf"(?i)module[\s&]+{name}\b", "\n".join(lines)):
            for module in fortran.modules(lines):
                if module.name == name:
                    return module
    return None


def require_module(name: str, folders: List[Path]) -> Scope:
    module = find_module(name, folders)
    if module is None:
        raise Refusal(f"no Fortran file in {folders[0]} declares the module {name}")
    return module


def require_double(scope: Scope, variable: str) -> None:
    declaration = scope.declarations.get(variable)
    if declaration and re.match(r"real(\((kind=)?(sp|4)\)|\*4|,|::)", declaration.compact):
        raise Refusal(SINGLE_PRECISION)


def layout_macros(globals_module: Scope, macros: Dict[str, str]) -> None:
    """Sets the macros that say where the state is. VAR and FIX are pointers into C, equivalent to it, or separate."""
    require_double(globals_module, "c")
    macros.update(ROK_FIXED="FIX", ROK_FIXED_HOLDER="FIX")
    var = globals_module.declarations.get("var")
    if var and "pointer" in var.text:
        macros["ROK_POINTERS"] = ""
    elif not any(re.match(r"equivalence.*\bvar\b", line.compact) for line in globals_module.specification):
        macros.update(ROK_STATE="VAR", ROK_VAR="VAR", ROK_FIX="FIX", ROK_FIX_HOLDER="FIX")


def read_model(root: str, folders: List[Path], macros: Dict[str, str]) -> None:
    """Sets the macros that depend on the model's globals, and refuses a model without a sparse Jacobian."""
    layout_macros(require_module(f"{root}_global".lower(), folders), macros)
    pattern = find_module(f"{root}_jacobiansp".lower(), folders)
    if pattern is None or "lu_crow" not in pattern.declarations:
        raise Refusal(NO_PATTERN)


def names_module(root: str, parameters: Optional[Scope], monitor: Optional[Scope], macros: Dict[str, str]) -> List[str]:
    """The module that takes the place of KPP's Monitor."""
    macros["ROK_MONITOR"] = f"{root}_RokNames"
    text = parameters.text if parameters else ""
    table = re.search(r"(?is)\bSPC_NAMES\s*(\(\w+\))?\s*=.*?(/\)|\])", monitor.text if monitor else "")
    found = {**names.strings(table.group() if table else ""), **names.by_number(text, 1)}
    return names.fortran_module(root, found, names.species_count(text))


def names_from_files(root: str, folders: List[Path], macros: Dict[str, str]) -> List[str]:
    parameters, monitor = (find_module(f"{root}_{part}".lower(), folders) for part in ("parameters", "monitor"))
    return names_module(root, parameters, monitor, macros)


def host_defaults(edits: Edits) -> str:
    """Statements for rok_configure that apply the old integrator's clipping and defaults."""
    lines = ["integers(16) = 1"] if edits.clips else []
    for (array, slot), value in edits.defaults.items():
        if array == "ICNTRL":
            lines.append(f"if (integers({slot}) == 0) integers({slot}) = {int(value)}")
        else:
            lines.append(f"if (abs(reals({slot})) <= 0) reals({slot}) = {value:.16e}_c_double")
    return "\n".join(lines) or "continue"


def integrator_module(source: Source) -> Tuple[Scope, Scope]:
    """The module that holds the integrator, and its routine Rosenbrock."""
    modules = fortran.modules(source.lines)
    if not modules:
        code = [line for line in source.lines if not re.match(r"\s*!|[cC*]\W", line)]
        has_module = any(re.match(r"(?i)\s*module\s", line) for line in code)
        if not has_module and any(re.match(r"(?i)\s*(recursive\s+)?subroutine\s+\w*rosenbrock", line) for line in code):
            raise Refusal(f"its routines are external, as in Fortran 77, and a swap needs KPP's module. {ONE_CALL}")
        raise Refusal("it declares no complete Fortran 90 module, so it is no integrator that rok has a template for")
    found = [
        (module, routine)
        for module in modules
        for name, routine in module.children.items()
        if name in ("rosenbrock", *SENSITIVITY_ARGUMENTS, module.name.replace("_integrator", "_rosenbrock"))
    ]
    refuse_other_kinds(bool(found))
    if len(found) > 1:
        raise Refusal("it holds several integrators: give each a file of its own")
    return found[0]


def spelled(name: str, source: Source) -> str:
    """The name in the letter case that the file uses."""
    found = re.search(rf"(?i){name}", "\n".join(source.lines))
    return found.group() if found else name


def write_whole(source: Source, folders: List[Path], krylov: bool) -> Rewrite:
    """An empty file has nothing to keep, and gets what #INTEGRATOR rok would write."""
    name = re.match(r"(?i)(\w+)_integrator\.", source.path.name)
    if not name:
        raise Refusal("it is empty, and its name is not ROOT_Integrator")
    root, macros = name.group(1), own_macros(MAIN)
    read_model(root, folders, macros)
    macros["ROK_KRYLOV"] = ".true." if krylov else ".false."
    macros["ROK_UPDATES_AT_FIRST"] = ".false." if "ROK_POINTERS" in macros else ".true."
    functions = find_module(f"{root}_function".lower(), folders)
    if "ROK_POINTERS" in macros and functions and "fun_split" in functions.children:
        macros["ROK_SPLIT"] = ""
    lines = names_from_files(root, folders, macros)
    lines += [line for part in ("core", "optional", "integrator", "alias") for line in [*section(MAIN, part), ""]]
    return Rewrite(expand(lines, macros, root), ["it was empty, and gets rok's whole template"])


class Swap:
    """What a swap puts into an integrator's file. `plan_wrf` or `plan_kpp` collects it, and `rewrite` inserts it."""

    def __init__(self, source: Source, krylov: bool) -> None:
        self.source = source
        self.module, self.rosenbrock = integrator_module(source)
        require_double(self.rosenbrock, "y")
        self.root = spelled(re.sub(r"_integrator$", "", self.module.name), source)
        self.is_wrf = self.rosenbrock.name.endswith("_rosenbrock")
        scopes = [self.rosenbrock, *self.rosenbrock.children.values()]
        scopes += [scope for scope in self.module.children.values() if scope is not self.rosenbrock]
        self.edits = Edits(
            source, [scope.routine() for scope in scopes], self.root.lower() + "_" if self.is_wrf else ""
        )
        self.notes: List[str] = []
        self.macros = own_macros(WRF if self.is_wrf else MAIN)
        self.macros.update(ROK_KRYLOV=".true." if krylov else ".false.", ROK_HOST_DEFAULTS=host_defaults(self.edits))
        self.macros["ROK_UPDATES_AT_FIRST"] = ".true."
        self.modules_before = ["core"]
        self.names: List[str] = []
        self.imports: List[str] = []
        self.access = ["  private :: rok_rhs, rok_jacobian, rok_prepare_solver"]
        self.routines = section(WRF if self.is_wrf else MAIN, "rosenbrock")
        self.changes: List[Change] = []

    def refuse_arguments(self, routine: Scope) -> None:
        raise Refusal(
            f"its {routine.name} has arguments that rok does not know: {', '.join(routine.arguments)}. {ONE_CALL}"
        )

    def plan_wrf(self) -> None:
        if [argument for argument in self.rosenbrock.arguments if argument != "irr_wrk"] != WRF_ARGUMENTS:
            self.refuse_arguments(self.rosenbrock)
        if "irr_wrk" not in self.rosenbrock.arguments:
            del self.macros["ROK_IRR"]
        for name, arguments in WRF_TEMPLATES.items():
            routine = self.module.children.get(f"{self.root}_{name}".lower())
            if routine is None:
                raise Refusal(f"it has no {self.root}_{name}, through which rok would call the model")
            if routine.arguments != arguments:
                self.refuse_arguments(routine)
            # A network can be derived only if neither routine has edits.
            plain = rf"(call{self.root.lower()}_(fun|jac_sp)\(y,fix,rconst,\w+\)|(nfun|njac)=(nfun|njac)\+1)$"
            body = [line for line in routine.routine().body if "#ifdeffull_algebra" not in line.guards]
            if not all(re.match(plain, line.compact) for line in body):
                self.macros.pop("ROK_NETWORK", None)
        if "ROK_NETWORK" in self.macros:
            self.access += ["  private :: rok_probe, rok_probe_jacobian", f"  public :: {self.root}_INTEGRATE_CELLS"]
        self.imports.append("  use KPP_ROOT_RokCore, only: KPP_ROOT_Rok_Release => Rok_Release")
        self.notes.insert(0, f"kept {self.root}_INTEGRATE and the functions of the mechanism")

    def plan_sensitivities(self) -> None:
        if self.rosenbrock.arguments != SENSITIVITY_ARGUMENTS[self.rosenbrock.name]:
            self.refuse_arguments(self.rosenbrock)
        if self.macros["ROK_KRYLOV"] == ".true.":
            raise Refusal(NO_KRYLOV)
        self.routines += ["", *section(MAIN, "sensitivities")]
        self.access.append("  private :: rok_rates, rok_differentiate")

    def plan_kpp(self, folders: List[Path]) -> None:
        has_sensitivities = self.rosenbrock.name in SENSITIVITY_ARGUMENTS
        if has_sensitivities:
            self.plan_sensitivities()
        elif self.rosenbrock.arguments == ARGUMENTS:
            # KPP 2.1 does not pass the size.
            text = "\n".join(self.routines).replace("Rosenbrock(N, ", "Rosenbrock(")
            size = "integer, parameter :: N = NVAR\n    integer, intent(in) :: "
            self.routines = text.replace("integer, intent(in) :: N, ", size).split("\n")
        elif self.rosenbrock.arguments != ["n", *ARGUMENTS]:
            self.refuse_arguments(self.rosenbrock)
        updates = Updates(self.source, self.module)
        updates.set_macros(self.macros)
        self.changes += updates.changes()
        self.notes[:0] = updates.notes()
        self.imports.append("  use KPP_ROOT_RokCore, only: Rok_Release, rok_updates_sun, rok_updates_rates")
        self.access += ["  private :: rok_updates_sun, rok_updates_rates", "  public :: Rok_Release"]

        # kpp4palm and KP4 write the whole model as one module.
        is_one_module = "lu_crow" in self.module.declarations
        if has_sensitivities and (updates.edits or is_one_module):
            raise Refusal("sensitivities need KPP's separate modules, and no edits in FunTemplate or JacTemplate")
        if is_one_module:
            del self.macros["ROK_MODULES"]
            layout_macros(self.module, self.macros)
            self.names = names_module(self.root, self.module, self.module, self.macros)
        else:
            read_model(self.root, folders, self.macros)
            self.names = names_from_files(self.root, folders, self.macros)
            self.modules_before.append("optional")
        if updates.edits:
            del self.macros["ROK_NETWORK"]
            self.notes.append("no INTEGRATE_CELLS: it would leave out the edits of FunTemplate and JacTemplate")
        else:
            self.plan_network()

    def plan_network(self) -> None:
        self.routines += ["", *section(MAIN, "cells")]
        self.access.append("  public :: INTEGRATE_CELLS, Rok_Budgets, Rok_Queue_Cell, Rok_Take_Cell, rok_offer_network")
        self.access.append("  private :: rok_probe, rok_probe_jacobian, rok_integrate_queue")
        if "ROK_UPDATES_ALONE" in self.macros:
            self.access.append("  private :: rok_update_rates")
        if "ROK_UPDATE_RCONST" in self.macros:
            self.access.append("  private :: rok_check_rate_code, rok_rate_code")

    def error_routine(self) -> List[str]:
        """Makes a failure call an edited ros_ErrorMsg. Returns its text, if it must move out of Rosenbrock."""
        routine = self.edits.error_routine
        if routine is None:
            return []
        name = spelled(routine.name, self.source)
        self.macros["ROK_ON_FAILURE"] = f"call {name}(IERR + 0, RSTATUS(1), RSTATUS(2), IERR)"
        scope = self.rosenbrock.children.get(routine.name)
        if scope is None:
            return []
        self.access.append(f"  private :: {name}")
        lines = self.source.lines
        uses = [statement for statement in self.rosenbrock.specification if statement.text.startswith("use")]
        inherited = [line for use in uses for line in lines[use.first : use.last + 1]]
        header_end = scope.header.last + 1
        return ["", *lines[scope.header.first : header_end], *inherited, *lines[header_end : scope.last + 1]]

    def rewrite(self, force: bool) -> Rewrite:
        def expanded(lines: List[str]) -> List[str]:
            return expand(lines, self.macros, self.root)

        module, rosenbrock = self.module, self.rosenbrock
        # This refusal comes last, because it is the only one that --force overrides.
        self.notes += self.edits.notes(force)
        error_routine = self.error_routine()
        before = self.names + expanded([line for part in self.modules_before for line in [*section(MAIN, part), ""]])
        if any("FULL_ALGEBRA" in line for line in self.source.lines if line.startswith("#")):
            before += SPARSE_ONLY
        changes = [
            Change(module.header.first, module.header.first, before),
            Change(module.header.last + 1, module.header.last + 1, expanded(self.imports)),
            Change(module.contains, module.contains, self.access),
            Change(rosenbrock.header.first, rosenbrock.last + 1, expanded(self.routines) + error_routine),
        ]
        if "ROK_NETWORK" in self.macros and "optional" in self.modules_before:
            alias = [line.replace("KPP_ROOT_Integrator", module.name) for line in section(MAIN, "alias")]
            changes.append(Change(module.last + 1, module.last + 1, ["", *expanded(alias)]))
        return Rewrite(splice(self.source.lines, changes + self.changes), self.notes)


def rewrite(source: Source, folders: List[Path], krylov: bool, force: bool) -> Rewrite:
    if not "".join(source.lines).strip():
        return write_whole(source, folders, krylov)
    swap = Swap(source, krylov)
    if swap.is_wrf:
        swap.plan_wrf()
    else:
        swap.plan_kpp(folders)
    return swap.rewrite(force)
