"""Takes sections out of the templates, and does the preprocessor's work on them."""

import re
from pathlib import Path
from typing import Dict, List, NamedTuple

FOLDER = Path(__file__).resolve().parent.parent
MARKER = re.compile(r"\s*(?:!|/\*) \[(\w+)\]")


class Change(NamedTuple):
    """Replaces the lines from `start` up to `stop`, which may be none."""

    start: int
    stop: int
    lines: List[str]


def read(name: str) -> List[str]:
    return (FOLDER / name).read_text(encoding="latin-1").splitlines()


def section(name: str, wanted: str) -> List[str]:
    """The lines between `[wanted]` and its `[end]`, with nested sections. Titles stay, as plain comments."""
    lines: List[str] = []
    open_sections: List[str] = []
    for line in read(name):
        marker = MARKER.match(line)
        if marker and marker.group(1) == "end":
            open_sections.pop()
            continue
        if marker:
            open_sections.append(marker.group(1))
            line = line.replace(f"[{marker.group(1)}] ", "")
        if wanted in open_sections:
            lines.append(line)
    return lines


def own_macros(name: str) -> Dict[str, str]:
    """The macros that a template defines for itself, outside any condition."""
    macros, depth = {}, 0
    for line in read(name):
        depth += line.startswith("#if") - line.startswith("#endif")
        definition = re.match(r"#define (ROK_\w+) ?(.*)", line)
        if definition and depth == 0:
            macros[definition.group(1)] = definition.group(2)
    return macros


def expand(lines: List[str], macros: Dict[str, str], root: str) -> List[str]:
    """Resolves #ifdef, the ROK_ macros and KPP_ROOT, because a model may be compiled without a preprocessor.

    A macro whose value has several lines must stand alone on its line. Each of them gets its indentation.
    """
    result: List[str] = []
    active: List[bool] = []
    # For each open condition, whether it is one of a ROK_ macro. Any other stays, for the compiler.
    is_own: List[bool] = []
    for line in lines:
        if line.startswith("#if"):
            is_own.append(line.startswith(("#ifdef", "#ifndef")))
        is_resolved = line.startswith(("#if", "#else", "#endif")) and is_own[-1]
        if line.startswith("#endif"):
            is_own.pop()
        if is_resolved and line.startswith("#if"):
            active.append((line.split()[1] in macros) == line.startswith("#ifdef"))
        elif is_resolved and line.startswith("#else"):
            active[-1] = not active[-1]
        elif is_resolved:
            active.pop()
        elif all(active):
            indent = line[: len(line) - len(line.lstrip())]
            line = re.sub(r"\bROK_\w+", lambda name: macros.get(name.group(), name.group()), line)
            result += line.replace("KPP_ROOT", root).replace("\n", "\n" + indent).split("\n")
    return result


def splice(lines: List[str], changes: List[Change]) -> List[str]:
    """Applies changes that do not overlap."""
    result = list(lines)
    for change in sorted(changes, reverse=True):
        result[change.start : change.stop] = change.lines
    return result
