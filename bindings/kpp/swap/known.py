"""The statements that KPP's own time loops have, in Fortran and in C, by what they do.

A swap removes the time loop, so every statement in it must be one of these, or be carried over.
"""

import re
from typing import Callable, List, Optional

from syntax import NUMBER, Routine, Statement, closing, identifiers

OPERATORS = {"and": "&&", "or": "||", "not": "!", "eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
CONSTANTS = {"zero": "0", "one": "1", "half": "0.5", "true": "1", "false": "0"}

SIZE = r"(n|nvar|\d+|nonpassivespc_count)"
CONTROL = r"(rcntrl|rpar|icntrl|ipar)\(\d+\)"
COUNTER = r"(n(fun|jac|stp|acc|rej|dec|sol|sng|hes)|(istatus|ipar)\([\w:]+\))"
BOUNDED = rf"min\(abs\({CONTROL}\),abs\(tend-tstart\)\)"
ACCEPTED = r"\(err<=1\)\|\|\(h<=hmin\)"
# What may be assigned to each variable that steers the steps, or that the caller gets.
VALUES = {
    "t": r"tstart|t\+(direction\*)?h|chk_t\(stack_ptr\)",
    "h": r"hnew|min\(h,abs\(tend-t\)\)|chk_h\(stack_ptr\)|direction\*h",
    "hnew": r"h\*fac(rej)?|max\(hmin,min\(hnew,hmax\)\)|min\(hnew,h\)",
    "fac": r"min\(facmax,max\(facmin,facsafe/(err\*\*\(1/ros_elo\)|pow\(err,\(?1/ros_elo\)?\))\)\)",
    "err": r"0|fwd_err|max\(err,tmp\)|ros_errornorm(_tlm)?\([\w,]*\)|"
    rf"sqrt\(err/{SIZE}\)|err\+(\(yerr\(i\)/scale\)\*\*2|pow\(\(yerr\(i\)/scale\),2\)|\(yerr\(i\)\*yerr\(i\)\)/\(scale\*scale\))",
    "ros_errornorm(_tlm)?": r"err|max\(err,1e-10\)",
    "scale": r"abstol\(([01i])\)\+reltol\([01i]\)\*ymax",
    "ymax": r"max\(abs\(y\(i\)\),abs\(ynew\(i\)\)\)",
    "hmin|fac(min|max|rej|safe)|max_no_steps": CONTROL,
    "hmax|hstart": BOUNDED,
    "autonomous": rf"!\({CONTROL}==0\)",
    "roundoff": r"epsilon\([01]\)|wlamch\(('')?\)",
    "delta": r"sqrt\(roundoff\)\*max\(deltamin,abs\(t\)\)",
    "[th]exit|r(status|par)": r"0|t|h|hnew|[th]exit",
    "n(fun|jac|stp|acc|rej|dec|sol|sng)|istatus|ipar": rf"0|{COUNTER}(\+1)?",
    "ioffset|[ij]start": rf"{SIZE}\*\(?(istage|j)(-1\))?(\+1)?",
    "y_tlm": r"ynew_tlm(\(.*\))?",
}
# The same for values that are KPP's only under a condition.
GUARDED_VALUES = [
    ("h", r"h\*0\.5", r"nconsecutive<=5"),
    ("h", r"deltamin", r"abs\(h\)<=10\*roundoff"),
    ("vectortol", r"[01]", rf"(not )?{CONTROL}==0|else"),
]
# Variables that hold the method's coefficients or its number, and the settings of approximations that rok does without.
SETTING = re.compile(
    r"ros_\w+|g|(ros|cadj)?method|adjointtype|savelu|tlmtruncerr|uplimtol|do_(fun|jvs|slv|update_rates)|xmsg"
    r"|autoreduce\w*|ar_\w+|redux_threshold|l_(h211b|\w+qssa)|bb|kk|thres_tau|iqssamax|(err|fac)old|err1|istep"
)
# The arrays of the stages, and the scalars that go into them.
ALGEBRA_NAMES = """k fcn fcn0 dfdt djdt jac jac0 ghimj ghinv gam yerr y ynew ystage hes0 e p u v tmp tmp2 lambda pivot
    a b hc hg ha tau h t delta direction i j m n s nvar ntlm idx itlm istage ioffset istart jstart stack_ptr chk_h
    chk_j chk_k chk_p chk_t chk_y y_tlm ynew_tlm yerr_tlm k_tlm fcn_tlm fcn0_tlm abstol reltol abstol_tlm reltol_tlm
    vectortol lu_diag lu_nonzero ros_a ros_c ros_m ros_e ros_s ros_alpha ros_gamma singular ising nconsecutive
    rejectlasth rejectmoreh istatus nonpassivespc_indices matmul transpose malloc sizeof double kppdecomp
    ros_preparematrix ros_errornorm"""
ALGEBRA = set(ALGEBRA_NAMES.split())

# Conditions on these differ from step to step, or from call to call, so only KPP's own are known.
CHANGING = re.compile(
    r"\b(t|tstart|tend|tau|h|hnew|err|fac|y\w*|fcn\w*|k(_tlm)?|jac0?|ghimj|dfdt|lambda|scale|[ir]status"
    r"|n(fun|jac|stp|acc|rej|dec|sol|sng))\b"
)
CONDITION = re.compile(
    rf"{ACCEPTED}|\(\(t\+0\.1\*h\)==t\)\|\|\(h<=roundoff\)|abs\(h\)<=10\*roundoff|tend>=tstart|t==tstart|ystage==null"
    r"|(nstp|istatus\(nstp\))>max_no_steps|(nacc|istatus\(nacc\))>=1|ros_preparematrix\([\w,&()]*\)"
)
END_OF_LOOP = {"t", "tend", "h", "direction", "roundoff", "abs"}
# Under these, KPP reports that its linear algebra or its memory has failed.
FAILURE = re.compile(
    r"(not )?(ising|pivot\(1\))==0|(not )?nconsecutive<=5|i!=0|(info|ierr)<0|stack_ptr[<>].*|ystage==null"
)
OUTPUT = re.compile(r"(print\*|printf\(|write\((\*|6),)")
JUMP = re.compile(r"(return|exit|cycle|break|continue|stop|errorstop|goto|abort)(?![\w(]*=)")


def normal(text: str) -> str:
    """One spelling for both languages: no spaces, casts or pointers, C's operators, and the shortest numbers."""
    prefix = "not " * text.startswith("not ")
    text = text[len(prefix) :].replace(" ", "").replace("(double)", "").replace("/=", "!=")
    text = re.sub(r"\.(true|false)\.", r"\1", text)
    text = re.sub(r"\.(and|or|not|eq|ne|lt|le|gt|ge)\.", lambda found: OPERATORS[found.group(1)], text)
    text = re.sub(r"\b(zero|one|half|true|false)\b", lambda found: CONSTANTS[found.group()], text)
    text = re.sub(
        r"(?<![\w.])" + NUMBER, lambda found: f"{float(found.group().split('_')[0].replace('d', 'e')):.12g}", text
    )
    text = re.sub(r"(?<![\w)])\((\d[\d.]*)\)", r"\1", text)
    return prefix + re.sub(r"\(\*(\w+)\)", r"\1", text).lstrip("*")


def matches(pattern: str, text: str) -> bool:
    return re.fullmatch(pattern, text) is not None


def numbers(text: str) -> List[str]:
    return re.findall(r"(?<![\w.])" + NUMBER, text)


def without_subscripts(text: str) -> str:
    found = re.search(r"(?<=\w)\(", text)
    return text if not found else text[: found.start()] + without_subscripts(text[closing(text, found.start()) + 1 :])


def is_known_condition(guard: str) -> bool:
    guard = re.sub(r"^(not )+", "", guard)
    loop = re.match(r"(do)?while(.*)", guard)
    if loop and CHANGING.search(loop.group(2)):
        return set(identifiers(loop.group(2))) <= END_OF_LOOP and set(numbers(loop.group(2))) <= {"0", "2"}
    return not CHANGING.search(guard) or CONDITION.fullmatch(guard) is not None


def block_of(statement: Statement) -> List[str]:
    """Its guards without the label of a case, which only the first statement after that has."""
    return [guard for guard in statement.guards if guard not in ("case", "default")]


class Context:
    """A statement in normal form, with its neighbours in the same block."""

    def __init__(self, routine: str, body: List[Statement], index: int) -> None:
        self.routine, self.body, self.index = routine, body, index
        self.text, self.guards = body[index].text, body[index].guards
        self.is_in_loop = any(re.match(r"do(while|$)|while", guard) for guard in self.guards)

    def neighbour(self, direction: int) -> str:
        """The nearest statement before or after it that is no output, if that is in the same block."""
        index = self.index + direction
        while 0 <= index < len(self.body) and block_of(self.body[index]) == block_of(self.body[self.index]):
            if not OUTPUT.match(self.body[index].text):
                return self.body[index].text
            index += direction
        return ""

    def is_under(self, pattern: str) -> bool:
        conditions = [guard for guard in self.guards if "#if" not in guard]
        return bool(conditions) and matches(pattern, conditions[-1])

    def reports_failure(self) -> bool:
        return self.is_under(FAILURE.pattern) or self.routine in ("ros_errormsg", "ros_solve", "ros_preparematrix")


def is_known_output(context: Context) -> bool:
    """KPP prints the cause of a failure, and its adjoint prints its counters."""
    if re.search(r"\b(y|ynew|fcn0?|k|lambda|y_tlm)\b", context.text):
        return False
    prints_counters = context.routine == "rosenbrockadj" and not CHANGING.search(re.sub(COUNTER, "", context.text))
    return context.reports_failure() or "ros_errormsg(" in context.neighbour(1) or prints_counters


def is_known_jump(context: Context) -> bool:
    """KPP leaves a block after an accepted step, a failure or a case, and a routine at its end."""
    text = context.text
    if text in ("exit", "break", "exituntilaccepted") and context.is_under(ACCEPTED):
        loops = [guard for guard in context.guards if re.match(r"do(while|$)|while", guard)]
        return text != "exit" or len(loops) > 1
    if text == "break":
        return context.is_under(r"switch.*|case|default")
    if matches(r"stop|exit\(0\)", text):
        return context.routine != "ros_errormsg" and context.reports_failure()
    if text == "continue":
        return not context.is_in_loop
    if not text.startswith("return"):
        return False
    is_last = not context.guards and context.index == len(context.body) - 1
    if context.routine.startswith("ros_errornorm"):
        return matches(rf"return({VALUES['ros_errornorm(_tlm)?']})?", text)
    if is_last and context.routine == "rosenbrockintegrator":
        return text == "return1"
    return is_last or context.reports_failure() or "ros_errormsg(" in text + context.neighbour(-1)


def is_known_assignment(context: Context, target: str, value: str) -> bool:
    name = target.split("(")[0]
    if any(
        name == own and matches(pattern, value) and context.is_under(guard) for own, pattern, guard in GUARDED_VALUES
    ):
        return True
    if name == "h" and not context.is_in_loop and context.routine != "ros_preparematrix" and not numbers(value):
        # The first step, which rok estimates.
        return (
            not context.guards
            and not set(identifiers(value)) & (ALGEBRA - {"h", "direction"})
            or matches(VALUES["h"], value)
        )
    for names, pattern in VALUES.items():
        if matches(names, name):
            return matches(pattern, value)
    if name == "ierr" and value == "0":
        # Some start from 0, but success is 1.
        return not context.is_in_loop and context.index < len(context.body) - 1
    if name == "ierr":
        return not context.is_in_loop and matches(r"-\d|1|code|(ros_\w+|rosenbrockintegrator)\(.*\)", value)
    if SETTING.fullmatch(name):
        return True
    has_own_index = re.fullmatch(r"\w+\(\d+\)", target) is not None and name != "pivot"
    is_algebra = set(identifiers(f"{target} {value}")) <= ALGEBRA and name != "vectortol"
    return is_algebra and not has_own_index and set(numbers(without_subscripts(value))) <= {"0", "1"}


def assignment(text: str) -> Optional[List[str]]:
    """The target and the value, with `x++` and `x += y` written out."""
    step = re.fullmatch(r"(.+)(\+\+|--)", text)
    if step:
        return [step.group(1), f"{step.group(1)}{step.group(2)[0]}1"]
    name = re.match(r"\w+", text)
    end = name.end() if name else 0
    while text[end : end + 1] == "(":
        end = closing(text, end) + 1
    operator = re.match(r"([-+*]?)=(?!=)", text[end:])
    if not operator:
        return None
    value = text[end + operator.end() :]
    return [text[:end], text[:end] + operator.group(1) + value if operator.group(1) else value]


def is_known(context: Context) -> bool:
    """Whether a statement that does not write the state, and uses no foreign name, is one of KPP's."""
    text = context.text
    parts = assignment(text)
    if parts:
        return is_known_assignment(context, *parts)
    if re.match(r"(print|printf|write)\b", text):
        return OUTPUT.match(text) is not None and is_known_output(context)
    if JUMP.match(text):
        return is_known_jump(context)
    evaluation = re.match(r"(call)?\(?\*?(fun|jac)template\(([^,]*),|\(?\*?ode_(fun|jac)\)?\((?P<time>[^,]*),", text)
    if evaluation and not matches(r"tau|t(\+.*)?", evaluation.group(3) or evaluation.group("time")):
        return False
    # What is left are calls of KPP's own routines, and words such as CASE. KPP passes no fractions.
    return all(number.isdigit() for number in numbers(text))


def in_normal_form(routine: Routine, plain: Callable[[str], str]) -> List[Statement]:
    return [
        statement._replace(
            text=normal(plain(statement.text)), guards=tuple(normal(plain(guard)) for guard in statement.guards)
        )
        for statement in routine.body
    ]
