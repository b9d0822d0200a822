"""Finds what a model's owners have changed in KPP's time loop, which is the part that a swap removes.

KPP's own loop touches nothing but its arguments, its variables and a few known routines, and known.py has the
forms of its statements. Any other statement is an edit, which is carried over or refuses the swap.
"""

import re
from typing import Dict, Iterable, List, Optional, Set, Tuple

import known
import wiring
from files import Refusal, Source
from syntax import NUMBER, Routine, Statement, identifiers

# The routines that make up KPP's time loops. Each of their statements is checked.
LOOP = re.compile(
    r"rosenbrock(integrator)?$|ros_(integrator|errormsg|errornorm|funtimederiv(ative)?|preparematrix|decomp|solve)$"
    r"|(ros[234]|rodas[34]|rodas3_1|rang3|decomptemplate|solvetemplate)$"
    r"|rosenbrock(tlm|adj)$|ros_(tlm_int|errornorm_tlm|jactimederivative|fwdint|dadjint|dpush|dpop)$"
)
# Routines that are dropped unchecked: the adjoint's buffers, and the continuous adjoints, which rok refuses to run.
UNSUPPORTED = re.compile(r"ros_((allocate|free)[cd]buffers|(simple)?cadjint|cpush|cpop|cadj_y|hermite[35])$")
# The routines of auto-reduction. They are dropped unchecked, as they only approximate what rok computes in full.
REDUCTION = re.compile(r"ros_yintegratora?$|ros_c(preparematrix|decomp|solve)$|autoreduce_1storder$")
# The names that KPP's own time loops use: words of Fortran and C, names of the model, and routines.
LANGUAGE = """call return exit cycle continue select case default end break do for while switch else not ifdef ifndef
    if abs min max sqrt epsilon tiny huge present real dble double int sign trim maxval log exp pow fabs fmax fmin
    strcpy dp"""
# What the tangent linear and the adjoint use besides.
SENSITIVITY_NAMES = """stop allocate deallocate stat matmul transpose malloc free sizeof true false null char endif
    stack_ptr chk_h chk_j chk_k chk_p chk_t chk_y adj_continuous adj_discrete adj_simple_continuous rosmethod rs2 rs3
    bufsize rs4 rd3 rd4 ros_a ros_alpha ros_c ros_e ros_elo ros_gamma ros_m ros_name ros_newf ros_s set2zero"""
MODEL = """nvar nspec nfix nreact lu_nonzero lu_diag lu_irow lu_icol lu_crow full_algebra ierr_names nfun njac nstp
    nacc nrej ndec nsol nsng ifun ijac istp iacc irej idec isol isng itexit ihexit ntexit nhexit nhnew narthr zero
    one half deltamin nonpassivespc_count nonpassivespc_indices do_slv do_fun do_jvs nhess nhes"""
ROUTINES = """funtemplate jactemplate wlamch wcopy waxpy wscal kppdecomp kppsolve dgetrf dgetrs decomp irrfun
    hesstemplate kppsolvetr jac_sp_vec jactr_sp_vec hess_vec hesstr_vec"""
KNOWN = set(f"{LANGUAGE} {MODEL} {ROUTINES}".split())

# What the statements under these switches do. rok needs neither.
APPROXIMATIONS = {"l_doqssa": "a quasi-steady start", "l_h211b": "the step-size controller H211b"}

ONE_CALL = "Its caller can call ROK_ROSENBROCK instead, or in C rok_kpp_rosenbrock: see docs/kpp-call.md"
NO_KRYLOV = "sensitivities need the exact path: leave out --krylov"

WHOLE = r"(?:n|nvar|\d+)"
ZERO = r"(?:zero|0\.?0*(?:[ed]\+?0+)?(?:_\w+)?)"
# Any statement that writes the state, f, the Jacobian or a tolerance; then the forms of it that KPP itself uses.
WRITES_STATE = re.compile(
    r"(y|ynew|fcn0?|jac0|abstol|reltol)(\(.*?\))?[-+*/]?=|(call)?w(copy|axpy|scal)\(.*,y(new)?,1\)$"
)
KPP_WRITES = re.compile(
    r"(y=ynew|ynew=y|fcn=fcn0|y\(i\)=ynew\(i\)|ynew=ynew\+(ros_[am]\(.*\)\*k(\(.*\))?|k\(.*\)\*ros_[am]\(.*\))"
    rf"|(call)?wcopy\({WHOLE},(ynew,1,y|y,1,ynew),1\)|(call)?waxpy\({WHOLE},ros_[am]\(.*,ynew,1\))$"
)
# Clipping, written as y = max(y, 0), or as y = 0 under the condition y < 0.
SPECIES = r"y(?:new)?(?:\([a-z]\))?"
CLIPS = re.compile(rf"{SPECIES}=(?:f?max|dmax1)\(({SPECIES},{ZERO}|{ZERO},{SPECIES})\)$")
ZEROES = re.compile(rf"{SPECIES}={ZERO}$")
IS_NEGATIVE = re.compile(rf"{SPECIES}(<=?|\.l[te]\.){ZERO}$")
# What may surround clipping that applies to every species after every accepted step.
EVERY_STEP = re.compile(
    rf"do$|(do)?while|\(*err(<=|\.le\.)one|do[a-z]=1,(n|nvar)$|for(int)?([a-z])=0;[a-z]<{WHOLE};([a-z]\+\+|\+\+[a-z])$"
    r"|not icntrl\(16\)==1$"
)
# The length of a loop or of a vector in C, where it is given as a number.
SIZE = re.compile(r"(?:^for(?:int)?[a-z]=0;[a-z]<|^w(?:copy|axpy|scal)\()(\d+)[;,]")
# Controls that KPP leaves unused and rok gives a meaning. A time loop that uses one has been edited.
ROK_SLOTS = re.compile(r"\b(icntrl\((9|10|11|19|20)\)|rcntrl\(19\)|ipar\([45678]\)|rpar\(7\))")
# For each variable of the step controller: the array and slot that set it, and KPP's default.
DEFAULTS = {
    "hmin": ("RCNTRL", 1, "0"),
    "hmax": ("RCNTRL", 2, "abs(tend-tstart)"),
    "hstart": ("RCNTRL", 3, "max(hmin,deltamin)"),
    "facmin": ("RCNTRL", 4, "0.2"),
    "facmax": ("RCNTRL", 5, "6"),
    "facrej": ("RCNTRL", 6, "0.1"),
    "facsafe": ("RCNTRL", 7, "0.9"),
    "max_no_steps": ("ICNTRL", 4, "200000"),
}


def number(text: str) -> Optional[float]:
    text = text.replace("(double)", "")
    if text == "zero":
        return 0.0
    return float(text.split("_")[0].replace("d", "e")) if re.match(NUMBER + "$", text) else None


def is_of_kpp(routine: str) -> bool:
    return any(kind.match(routine) for kind in (LOOP, REDUCTION, UNSUPPORTED))


class Edits:
    """Reads the routines of a time loop. `prefix` is what WRF-Chem puts before each routine's name.

    `species` is NVAR, for C, where KPP writes it out as a number.
    """

    def __init__(self, source: Source, routines: Iterable[Routine], prefix: str = "", species: int = 0) -> None:
        self.source, self.prefix, self.species = source, prefix, species
        self.clips = False
        # The values of controls that are left at zero, where they are not rok's.
        self.defaults: Dict[Tuple[str, int], float] = {}
        self.approximations: Set[str] = set()
        self.unknown: List[Statement] = []
        # For an unknown statement, the condition above it that is not KPP's, if there is one.
        self.conditions: Dict[Statement, str] = {}
        self.first_slot = 0 if source.path.suffix.lower().startswith(".c") else 1
        whole_loop: List[Statement] = []
        # ros_ErrorMsg, if it has been edited. rok can call it after a failure.
        self.error_routine: Optional[Routine] = None
        routines = list(routines)
        has_sensitivities = any(routine.name in ("rosenbrocktlm", "rosenbrockadj") for routine in routines)
        self.known = KNOWN | set(SENSITIVITY_NAMES.split()) if has_sensitivities else KNOWN
        for routine in routines:
            name = self.plain(routine.name)
            if REDUCTION.match(name):
                self.approximations.add("auto-reduction")
            elif LOOP.match(name):
                body = known.in_normal_form(routine, self.plain)
                whole_loop += body
                contexts = [known.Context(name, body, index) for index in range(len(body))]
                edits = [routine.body[at.index] for at in contexts if not self.recognise(routine, at)]
                if edits and name == "ros_errormsg" and self.can_keep(routine):
                    self.error_routine = routine
                else:
                    self.unknown += edits
        self.missing = wiring.missing(whole_loop)

    def can_keep(self, routine: Routine) -> bool:
        """Whether ros_ErrorMsg has KPP's arguments, and does not use the variables of the routine around it."""
        used = {
            name
            for statement in routine.body
            for part in (statement.text, *statement.guards)
            for name in identifiers(part)
        }
        arguments = [identifiers(argument)[-1] for argument in routine.arguments]
        return arguments in (["code", "t", "h"], ["code", "t", "h", "ierr"]) and not used & routine.outer_names

    def plain(self, text: str) -> str:
        """Without the mechanism's name, and with whole arrays under their bare names."""
        if self.prefix:
            text = text.replace("decomp_" + self.prefix[:-1], "decomp").replace(self.prefix, "")
        return re.sub(r"\( ?(1 ?: ?(n|nvar)|:) ?\)", "", text)

    def recognise(self, routine: Routine, context: known.Context) -> bool:
        """Whether a swap may remove the statement: it is KPP's own, or an edit that is recorded and carried over."""
        statement = routine.body[context.index]
        text, guards = self.plain(statement.text), [self.plain(guard) for guard in statement.guards]
        compact = text.replace(" ", "")
        if "#ifdeffull_algebra" in guards:
            # The swapped file refuses to compile with that macro.
            return True
        for switch, approximation in APPROXIMATIONS.items():
            if any(guard.startswith(switch) for guard in guards):
                self.approximations.add(approximation)
                return True
        if re.match(r"(exit|cycle) \w+$", text):
            # A label is no variable.
            text = text.split()[0]
        conditions = [
            re.sub(r"^(not )*(#if(n?def)?|dowhile|do(?=\w+=|$)|for(int)?|while|switch)?", "", g) for g in guards
        ]
        for part in [*conditions] if known.OUTPUT.match(context.text) else [text, *conditions]:
            for name in identifiers(part):
                if name not in routine.local_names | self.known and not is_of_kpp(name):
                    return False
            if ROK_SLOTS.search(part.replace(" ", "")):
                return False
        sizes = {int(size) for part in [compact, *guards] for size in SIZE.findall(part)}
        if self.species and sizes - {self.species} and re.search(r"\by(new|err)?\b", compact):
            return False
        if self.recognise_clipping(compact, guards):
            return True
        for guard in context.guards:
            if not known.is_known_condition(guard):
                self.conditions[statement] = re.sub(r"^(not )+", "", guard)
                return False
        if not wiring.is_in_place(context, self.first_slot):
            return False
        if WRITES_STATE.match(compact):
            return bool(KPP_WRITES.match(compact))
        name, _, value = compact.partition("=")
        if name in DEFAULTS and guards and re.match(rf"(rcntrl|icntrl|rpar|ipar)\(\d\)=={ZERO}$", guards[-1]):
            return self.recognise_default(name, value)
        return known.is_known(context)

    def recognise_clipping(self, compact: str, guards: List[str]) -> bool:
        """Whether the statement clips as rok can: on request by ICNTRL(16), or every species after every step."""
        if ZEROES.match(compact) and guards and IS_NEGATIVE.match(guards[-1]):
            guards = guards[:-1]
        elif not CLIPS.match(compact):
            return False
        if "icntrl(16)==1" in guards:
            return True
        always = all(EVERY_STEP.match(guard) for guard in guards)
        self.clips |= always
        return always

    def recognise_default(self, name: str, value: str) -> bool:
        """Whether a control's default is KPP's own or a plain number. A number that differs is recorded."""
        array, slot, usual = DEFAULTS[name]
        # KPP's adjoint limits the steps to the size of its buffer. rok has no such buffer.
        if value == "bufsize-1":
            return True
        given = number(value)
        if given is not None and given != number(usual):
            self.defaults[array, slot] = given
        return given is not None or value == usual

    def lost(self) -> List[str]:
        """A line for each edit. An edited condition is named once, with the first statement under it."""
        lines, named = [], set()
        for edit in self.unknown:
            line = f"line {edit.first + 1}: {self.source.lines[edit.first].strip()}"
            condition = self.conditions.get(edit)
            if condition is None:
                lines.append(line)
            elif condition not in named:
                named.add(condition)
                lines.append(f"{line}  (its condition {condition} is not KPP's)")
        return lines + [f"its time loop, which lacks {lack}" for lack in self.missing]

    def notes(self, force: bool) -> List[str]:
        """What the user is told. Edits that would be lost refuse the swap, unless it is forced."""
        lost = self.lost()
        if lost and not force:
            raise Refusal(
                "its time loop has edits that rok cannot carry over. Move them into INTEGRATE or FunTemplate, "
                "which a swap keeps, or drop them with --force:\n  " + "\n  ".join(lost)
            )
        notes = [f"dropped the edit at {edit}" for edit in lost]
        if self.error_routine:
            notes.append("carried over: a failure calls your ros_ErrorMsg")
        if self.clips:
            notes.append("carried over: negative concentrations are clipped after each step")
        notes += [
            f"carried over: {array}({slot}) = 0 means {value:g}" for (array, slot), value in self.defaults.items()
        ]
        for approximation in sorted(self.approximations):
            notes.append(f"a call that asks for {approximation} runs on the whole mechanism, without it")
        return notes


def refuse_other_kinds(has_rosenbrock: bool) -> None:
    if not has_rosenbrock:
        raise Refusal(
            "it has no routine Rosenbrock, RosenbrockTLM or RosenbrockADJ, "
            f"and rok has no template for other kinds of integrator. {ONE_CALL}"
        )
