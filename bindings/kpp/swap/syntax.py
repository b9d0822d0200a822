"""What the readers of Fortran and of C both produce."""

import re
from typing import List, NamedTuple, Set, Tuple

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?(?:_\w+)?"


class Statement(NamedTuple):
    # In lower case, without comments or the contents of strings.
    text: str
    # Indices of the file's lines.
    first: int
    last: int
    # The conditions and loops around it, outermost first, without spaces.
    guards: Tuple[str, ...] = ()
    # In C, the numbers of the cases that start with it, with commas between them.
    cases: str = ""

    @property
    def compact(self) -> str:
        return self.text.replace(" ", "")


class Routine(NamedTuple):
    name: str
    arguments: List[str]
    # Its arguments and variables, and those of the routine around it.
    local_names: Set[str]
    # Those of the latter that it does not declare itself.
    outer_names: Set[str]
    # The statements that run.
    body: List[Statement]
    first: int
    last: int


class Rewrite(NamedTuple):
    lines: List[str]
    # What the user is told.
    notes: List[str]


def identifiers(text: str) -> List[str]:
    text = re.sub(r"\.(and|or|not|eqv?|neqv|ne|lt|le|gt|ge|true|false)\.", " ", text)
    return re.findall(r"[a-z_]\w*", re.sub(r"(?<![a-z_0-9])" + NUMBER, " ", text))


def closing(text: str, start: int) -> int:
    """The index of the bracket that closes the one at `start`."""
    depth = 0
    for index in range(start, len(text)):
        depth += (text[index] in "([{") - (text[index] in ")]}")
        if depth == 0:
            return index
    return len(text)


def split_list(text: str) -> List[str]:
    """Splits at the commas that are outside brackets."""
    items, start, index = [], 0, 0
    while index < len(text):
        if text[index] in "([{":
            index = closing(text, index)
        elif text[index] == ",":
            items.append(text[start:index].strip())
            start = index + 1
        index += 1
    return [item for item in [*items, text[start:].strip()] if item]
