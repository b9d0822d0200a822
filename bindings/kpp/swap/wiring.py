"""Checks that KPP's own statements stand where KPP has them: each control in its slot, each method under its number,
and none missing. All statements are in the normal form of known.py.
"""

import re
from typing import List

from known import Context, assignment, matches
from syntax import Statement

# The array and the slot, counted from 1, from which each setting is read.
SLOTS = {
    "autonomous": ("i", 1),
    "vectortol": ("i", 2),
    "method": ("i", 3),
    "max_no_steps": ("i", 4),
    "hmin": ("r", 1),
    "hmax": ("r", 2),
    "hstart": ("r", 3),
    "facmin": ("r", 4),
    "facmax": ("r", 5),
    "facrej": ("r", 6),
    "facsafe": ("r", 7),
}
# KPP's C integrator has these two the other way round.
SLOTS_IN_IPAR = {"max_no_steps": 3, "method": 4}
# What each status gets.
STATUSES = {
    r"texit|rstatus\(([ni]texit|1)\)|rpar\(10\)": r"0|t|texit",
    r"hexit|rstatus\(([ni]hexit|2)\)|rpar\(11\)": r"0|h|hexit",
    r"rstatus\((nhnew|3)\)": r"0|hnew",
}
METHODS = {"ros2": "1", "ros3": "2", "ros4": "3", "rodas3": "(0,)?4", "rodas4": "5", "rang3": "6", "rodas3_1": "[67]"}
# What a time loop with error control must have, and the words for its lack.
REQUIRED = {
    r"hnew=max\(hmin,min\(hnew,hmax\)\)": "the bounds Hmin and Hmax on the next step",
    r"h=min\(h,abs\(tend-t\)\)": "the cut of the last step at Tend",
    r".*ros_errormsg\(-6,.*": "the failure after too many steps",
    r".*ros_errormsg\(-7,.*": "the failure at a step that is too small",
    r"rstatus\(ntexit\)=t|(rpar\(10\)|rstatus\(itexit\))=texit": "the time that it returns in its status",
    r"rstatus\(nhexit\)=h|(rpar\(11\)|rstatus\(ihexit\))=hexit": "the step that it returns in its status",
}


def reads_own_slot(name: str, text: str, first_slot: int) -> bool:
    kind, slot = SLOTS[name]
    for array, index in re.findall(r"\b([ir]cntrl|[ir]par)\((\d+)\)", text):
        own = SLOTS_IN_IPAR.get(name, slot) if array == "ipar" else slot
        if array[0] != kind or int(index) + 1 - first_slot != own:
            return False
    return True


def is_method_in_place(context: Context, method: str) -> bool:
    if context.text.startswith("call"):
        return context.index > 0 and matches(rf"case\({METHODS[method]}\)", context.body[context.index - 1].text)
    return matches(METHODS[method], context.body[context.index].cases)


def is_in_place(context: Context, first_slot: int) -> bool:
    """`first_slot` is the index of the first control: 1 in Fortran, and 0 in C."""
    call = re.match(rf"(call)?({'|'.join(METHODS)})(\(|$)", context.text)
    if call:
        return is_method_in_place(context, call.group(2))
    if context.text.startswith("callros_errormsg(") and context.is_in_loop:
        return context.neighbour(1) == "return"
    target, value = assignment(context.text) or ("", "")
    condition = context.guards[-1] if context.guards else ""
    if target == "vectortol" and (value == "1") == bool(re.match(r"not |else", condition)):
        return False
    if target == "method" and not matches(r"[34]|(icntrl|ipar)\(\d\)", value):
        return False
    if target in SLOTS:
        return reads_own_slot(target, f"{value} {condition}", first_slot)
    return all(matches(values, value) for names, values in STATUSES.items() if matches(names, target))


def missing(statements: List[Statement]) -> List[str]:
    """What the time loop lacks, if it has KPP's error control."""
    if not any(statement.text.startswith("fac=") for statement in statements):
        return []
    return [lack for form, lack in REQUIRED.items() if not any(matches(form, each.text) for each in statements)]
