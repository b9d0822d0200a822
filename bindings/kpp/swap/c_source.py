"""Reads C as far as a swap needs. Indices are written as in Fortran, so that one set of rules serves both."""

import re
from typing import Dict, List, Tuple

from syntax import Routine, Statement, closing, identifiers, split_list

COMMENT_OR_STRING = re.compile(r"""/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'""", re.S)
# rok needs the sparse form anyway, and in KPP's adjoint the braces of the dense one do not match.
DENSE_BRANCH = re.compile(r"(?<=#ifdef FULL_ALGEBRA).*?(?=#else|#endif)", re.S)
DECLARATION = re.compile(r"(?:static |const )*(?:double|float|int|char)\b")
DEFINITION = re.compile(r"^[ \t]*(?:(?:static|inline)\s+)*(?:void|int|char|double|float)\s+(\w+)\s*\(", re.M)


def code(lines: List[str]) -> str:
    """The text without comments, strings or dense algebra, with every line still in its place."""
    text = "\n".join(lines)
    for unread in (COMMENT_OR_STRING, DENSE_BRANCH):
        text = unread.sub(lambda found: " " + "\n" * found.group().count("\n"), text)
    return text


def peel(text: str) -> Tuple[List[str], str]:
    """Splits the conditions and loops off the front of a statement."""
    guards = []
    while True:
        text = text.strip()
        label = re.match(r"(else\b|case -?\w+ ?:|default ?:)", text)
        test = re.match(r"(if|for|while|switch) ?\(", text)
        if label:
            guards.append(label.group(1).split()[0].rstrip(":"))
            text = text[label.end() :]
        elif test:
            end = closing(text, test.end() - 1)
            keyword = "" if test.group(1) == "if" else test.group(1)
            guards.append(keyword + text[test.end() : end].replace(" ", ""))
            text = text[end + 1 :]
        else:
            return guards, text


def body_statements(text: str, start: int, end: int) -> List[Statement]:
    result: List[Statement] = []
    blocks: List[List[str]] = []
    index = start
    while index < end:
        character = text[index]
        if character == "(":
            index = closing(text, index)
        elif character in ";{}" or (character == "\n" and text[start:index].lstrip().startswith("#")):
            raw = text[start:index]
            guards, rest = peel(" ".join(raw.lower().replace("[", "(").replace("]", ")").split()))
            if rest:
                first = text.count("\n", 0, index - len(raw.lstrip()))
                outer = [guard for block in blocks for guard in block]
                cases = ",".join(re.findall(r"\bcase\s+(\d+)\s*:", raw))
                result.append(Statement(rest, first, text.count("\n", 0, index), tuple(outer + guards), cases))
            if character == "{":
                blocks.append(guards)
            elif character == "}":
                del blocks[-1:]
            start = index + 1
        index += 1
    return result


def functions(lines: List[str]) -> Dict[str, Routine]:
    """The functions that a file defines, by their names in lower case."""
    text, found = code(lines), {}
    for header in DEFINITION.finditer(text):
        arguments_end = closing(text, header.end() - 1)
        brace = re.compile(r"\s*\{").match(text, arguments_end + 1)
        if not brace:
            continue
        end = closing(text, brace.end() - 1)
        arguments = split_list(text[header.end() : arguments_end].lower())
        names = {name for argument in arguments for name in identifiers(argument)}
        names.update(re.findall(r"\bfor\s*\(\s*int\s+(\w+)", text[brace.end() : end].lower()))
        body = []
        for statement in body_statements(text, brace.end(), end):
            if DECLARATION.match(statement.text):
                names.update(name for item in split_list(statement.text) for name in identifiers(item.split("=")[0]))
            elif statement.text.startswith("#define"):
                names.add(identifiers(statement.text)[1])
            else:
                body.append(statement)
        name = header.group(1).lower()
        found[name] = Routine(
            name, arguments, names, set(), body, text.count("\n", 0, header.start()), text.count("\n", 0, end)
        )
    return found
