"""What a C integrator's FunTemplate and JacTemplate do, and so whether rok may put compiled code in their place."""

import re
from typing import Dict, List

from syntax import Routine, Statement, identifiers

UPDATE = re.compile(r"update_(sun|rconst)\(\)$")
# Only the sparse branch of FULL_ALGEBRA is read.
PLAIN = re.compile(r"(told=time|time=(t|told)|n(fun|jac)\+\+|return|#ifdeffull_algebra|#else|#endif)$")


class Templates:
    def __init__(self, functions: Dict[str, Routine], text: str) -> None:
        """`text` is the file without its comments."""
        self.text = text
        # The statements that KPP did not write.
        self.edits: List[Statement] = []
        self.has_rates_argument = False
        self.are_complete = True
        of_fun, of_jacobian = (
            self.read(functions, name, call) for name, call in (("funtemplate", "fun"), ("jactemplate", "jac_sp"))
        )
        # The routines that update the rates, in order.
        self.updates = of_fun
        self.are_plain = self.are_complete and not self.edits and of_jacobian in (of_fun, [])
        self.obstacle = "FunTemplate or JacTemplate does more than update the rates and call Fun or Jac_SP"

    def take_own_arrays(self) -> None:
        """Whether the updates reach the arrays that are passed is up to the caller, so they must be made."""
        if self.are_plain and self.updates:
            self.are_plain = False
            self.obstacle = (
                "the templates take rconst as an argument, and also update the global rates. Remove idle updates first"
            )

    def read(self, functions: Dict[str, Routine], name: str, callee: str) -> List[str]:
        """Records the function's edits, and returns the updates that it calls."""
        if name not in functions:
            self.are_complete = False
            return []
        routine = functions[name]
        arguments = [identifiers(argument)[-1] for argument in routine.arguments]
        call = re.compile(rf"{callee}\(y,fix,rconst,{arguments[-1] if arguments else ''}(,(\w+))?\)$")
        updates, calls = [], 0
        for statement in routine.body:
            update, evaluation = UPDATE.match(statement.compact), call.match(statement.compact)
            extra = evaluation.group(2) if evaluation else None
            if statement.guards:
                self.edits.append(statement)
            elif update and not calls:
                updates.append(f"Update_{update.group(1).upper()}()")
            elif evaluation and (not extra or (callee == "fun" and self.is_room_for_rates(routine, extra))):
                self.has_rates_argument |= bool(extra)
                calls += 1
            elif not PLAIN.match(statement.compact):
                self.edits.append(statement)
        sets_time = any(statement.compact == "time=t" for statement in routine.body)
        self.are_complete &= calls == 1 and (sets_time or not updates)
        return updates

    def is_room_for_rates(self, routine: Routine, name: str) -> bool:
        """Some hosts let Fun write the rates of the reactions to a fifth argument."""
        lines = "\n".join(self.text.split("\n")[routine.first : routine.last])
        return re.search(rf"(?i)\bdouble\s+{name}\s*\[\s*NREACT\s*\]", lines) is not None

    def set_macros(self, macros: Dict[str, str]) -> None:
        macros["ROK_MORE_OF_FUN"] = ", rates" if self.has_rates_argument else ""
        macros["ROK_CALL_UPDATES"] = "\n".join(f"{update};" for update in self.updates)
        if not self.are_plain:
            del macros["ROK_NETWORK"]
        if not self.updates:
            del macros["ROK_UPDATES"]
        if "Update_RCONST()" not in self.updates:
            del macros["ROK_UPDATE_RCONST"]

    def notes(self) -> List[str]:
        if self.are_plain:
            updates = " and ".join(update[:-2] for update in self.updates) or "neither Update_SUN nor Update_RCONST"
            return [f"kept INTEGRATE, FunTemplate and JacTemplate, which call {updates}"]
        return [
            "kept INTEGRATE, FunTemplate and JacTemplate",
            f"no INTEGRATE_CELLS, and no compiled f: {self.obstacle}",
        ]
