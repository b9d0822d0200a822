"""Which rate updates an integrator's FunTemplate and JacTemplate call, and what else they do."""

import re
from typing import Dict, List, Optional

from files import Refusal, Source
from fortran import Scope
from syntax import Statement, identifiers
from templates import Change

UPDATE = re.compile(r"callupdate_(sun|rconst)(\(y?\))?$")
# Everything else that KPP's own two routines do.
PLAIN = re.compile(
    r"(told=time|time=t|time=told|(nfun|njac)=(nfun|njac)\+1|p_var=p|d_var=d|return|continue"
    r"|callfun\(y,fix,rconst,ydot\)|callfun_split\(y,fix,rconst,ydot,p,d\)|calljac_sp\(y,fix,rconst,jcb\))$"
)
SWITCHES = {"sun": "rok_updates_sun", "rconst": "rok_updates_rates"}
KPP_3_SWITCHES = {"do_update_sun", "do_update_rconst"}


class Updates:
    """Reads FunTemplate and JacTemplate.

    A swap keeps both routines, and rok calls them. What is found here only decides when rok may bypass them, and
    use Fun or the derived network instead: when they update no rates, and have no edits.
    """

    def __init__(self, source: Source, module: Scope) -> None:
        self.source, self.module = source, module
        # The calls of Update_SUN and Update_RCONST.
        self.calls: List[Statement] = []
        # The statements that KPP did not write.
        self.edits: List[Statement] = []
        # GEOS-Chem 13.4 passes its switch as an argument, which Rosenbrock sets from ICNTRL(15).
        self.switch: Optional[str] = None
        # Whether FunTemplate gives its time to the updates.
        self.sets_time = False
        self.of_fun: List[Statement] = []
        self.fun, self.jac = self.read("funtemplate", "f"), self.read("jactemplate", "values")

    def read(self, name: str, result: str) -> str:
        """Records the routine's updates and edits. Returns a statement that calls it, with its output in `result`."""
        if name not in self.module.children:
            raise Refusal(f"it has no {name}, through which rok would call the model")
        routine = self.module.children[name].routine()
        for statement in routine.body:
            if UPDATE.match(statement.compact):
                self.calls.append(statement)
            elif not (PLAIN.match(statement.compact) or "#ifdeffull_algebra" in statement.guards):
                self.edits.append(statement)
        if name == "funtemplate":
            self.of_fun = list(self.calls)
            self.sets_time = any(statement.compact == "time=t" for statement in routine.body)
        required = [argument for argument in routine.arguments if not self.is_optional(name, argument)]
        values = ["t", "y", result]
        if len(required) == len(values) + 1:
            self.switch = self.setting_of(required[2], name)
            values.insert(2, SWITCHES["rconst"])
        if len(required) != len(values):
            raise Refusal(f"its {name} has arguments that rok does not know: {', '.join(required)}")
        return f"call {'FunTemplate' if result == 'f' else 'JacTemplate'}({', '.join(values)})"

    def is_optional(self, routine: str, argument: str) -> bool:
        declaration = self.module.children[routine].declarations.get(argument)
        return declaration is not None and "optional" in declaration.text

    def setting_of(self, argument: str, routine: str) -> str:
        """The expression in ICNTRL that Rosenbrock assigns to a switch before it passes it to the routine."""
        body = self.module.children["rosenbrock"].routine().body
        settings = [statement for statement in body if statement.compact.startswith(argument + "=")]
        if len(settings) != 1 or settings[0].guards or set(identifiers(settings[0].text)) - {argument, "icntrl"}:
            raise Refusal(f"its {routine} has an argument that rok does not know: {argument}")
        return settings[0].text.split("=", 1)[1].strip().upper()

    def unconditional(self) -> List[Statement]:
        return [call for call in self.calls if not call.guards]

    def called(self, routine: str) -> bool:
        return any(call.compact.startswith("callupdate_" + routine) for call in self.calls)

    def condition(self, call: Statement) -> Optional[str]:
        """The switch under which a call is made after the swap, if it is one that rok knows."""
        if not call.guards:
            return SWITCHES["sun" if "sun" in call.compact else "rconst"]
        if len(call.guards) == 1 and call.guards[0] in KPP_3_SWITCHES & set(self.module.declarations):
            return call.guards[0]
        if self.switch and call.guards == (self.module.children["funtemplate"].arguments[2],):
            return SWITCHES["rconst"]
        return None

    def set_update_macros(self, macros: Dict[str, str]) -> None:
        """Lets rok make FunTemplate's updates alone, if they are plain and cover those of JacTemplate."""
        routines = [call.compact[len("callupdate_") :].split("(")[0] for call in self.of_fun]
        is_plain = not self.edits and self.sets_time and all(self.condition(call) for call in self.calls)
        covers_jacobian = {call.compact for call in self.calls} == {call.compact for call in self.of_fun}
        if not (is_plain and covers_jacobian and routines in (["sun"], ["rconst"], ["sun", "rconst"])):
            del macros["ROK_UPDATES_ALONE"]
            return
        macros["ROK_UPDATE_ROUTINES"] = ", ".join(f"Update_{routine.upper()}" for routine in routines)
        macros.update(ROK_CALL_SUN="continue", ROK_CALL_RCONST="continue")
        for routine, call in zip(routines, self.of_fun):
            argument = "y" if call.compact.endswith("(y)") else ""
            macros[f"ROK_CALL_{routine.upper()}"] = (
                f"if ({self.condition(call)}) call Update_{routine.upper()}({argument})"
            )

    def rates_vary(self) -> str:
        """A Fortran expression that is false only if the two routines do nothing but call Fun and Jac_SP."""
        conditions = {".true."} if self.edits else set()
        conditions.update(self.condition(call) or ".true." for call in self.calls)
        return ".true." if ".true." in conditions else " .or. ".join(sorted(conditions)) or ".false."

    def set_macros(self, macros: Dict[str, str]) -> None:
        macros.update(ROK_CALL_FUN=self.fun, ROK_CALL_JAC=self.jac, ROK_RATES_VARY=self.rates_vary())
        if self.switch:
            macros["ROK_CHOOSE_UPDATES"] = f"{SWITCHES['rconst']} = {self.switch}"
            macros["ROK_CELLS_WOULD_UPDATE"] = self.switch
        self.set_update_macros(macros)
        if self.edits:
            del macros["ROK_PLAIN_FUN"]
        if not self.called("rconst"):
            del macros["ROK_UPDATE_RCONST"]

    def changes(self) -> List[Change]:
        """Makes unconditional updates obey ICNTRL(15), in an integrator that is older than that control.

        A driver that does not know the control leaves it at 0, which keeps the updates on.
        """
        changes = []
        for call in self.unconditional():
            line = self.source.lines[call.first]
            guarded = re.sub(
                r"(?i)\bcall\s+update_(sun|rconst)\b",
                lambda found: f"IF ({SWITCHES[found.group(1).lower()]}) {found.group()}",
                line,
            )
            if Change(call.first, call.first + 1, [guarded]) not in changes:
                changes.append(Change(call.first, call.first + 1, [guarded]))
        integrate = self.module.children.get("integrate")
        if changes and integrate and "icntrl_u" in integrate.arguments and "icntrl" in integrate.declarations:
            for call in integrate.body:
                if call.compact.startswith("callrosenbrock("):
                    passing = "   IF (PRESENT(ICNTRL_U)) ICNTRL(15) = ICNTRL_U(15) ! rok: -1 switches the updates off"
                    changes.append(Change(call.first, call.first, [passing]))
        return changes

    def notes(self) -> List[str]:
        names = [name for name in ("SUN", "RCONST") if self.called(name.lower())]
        updates = " and ".join("Update_" + name for name in names) or "neither Update_SUN nor Update_RCONST"
        notes = [f"kept INTEGRATE, FunTemplate and JacTemplate, which call {updates}"]
        if self.unconditional():
            notes.append("ICNTRL(15), which this integrator ignored, can now switch those updates off")
        for edit in self.edits:
            notes.append(f"kept the edit at line {edit.first + 1}: {self.source.lines[edit.first].strip()}")
        return notes
