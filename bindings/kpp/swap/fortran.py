"""Reads free-form Fortran as far as a swap needs: modules, routines, declarations and conditions."""

import re
from typing import Dict, Iterator, List, Optional, Set

from syntax import Routine, Statement, closing, identifiers, split_list

TYPE = r"(?:integer|real|logical|character|complex|double ?precision|type ?(?=\()|class ?(?=\())"
HEADER = re.compile(
    r"(?:(?:recursive|pure|elemental) |" + TYPE + r" ?(?:\(.*?\)|\* ?\d+)? ?)*"
    r"(?:subroutine|function) (\w+) ?(?:\(([^)]*)\))?"
)
END = re.compile(r"end$|end ?(?:subroutine|function|module|program)\b")
SPECIFICATION = re.compile(r"(?:use|implicit|save|public|private|external|intrinsic|parameter|data|intent)\b(?! ?=)")


def statements(lines: List[str]) -> Iterator[Statement]:
    text, first, quote = "", 0, ""
    for number, line in enumerate(lines):
        line = line.strip()
        if line.startswith("#"):
            yield Statement(" ".join(line.lower().replace("#", "# ", 1).split()), number, number)
            continue
        if not line or line.startswith("!"):
            continue
        if not text:
            first = number
        if text and line.startswith("&"):
            line = line[1:]
        elif text and not quote:
            text += " "
        for character in line:
            if quote:
                quote = "" if character == quote else quote
            elif character in "'\"":
                quote, text = character, text + "''"
            elif character == "!":
                break
            else:
                text += character
        text = text.rstrip()
        if quote and line.endswith("&"):
            continue
        if text.endswith("&"):
            text = text[:-1]
            continue
        for part in text.lower().split(";"):
            if part.strip():
                yield Statement(re.sub(r"^\d+ ", "", " ".join(part.split())), first, number)
        text, quote = "", ""


def declared_names(statement: Statement) -> List[str]:
    """The variables that a statement declares, if it is a declaration."""
    kind = re.match(TYPE + r"\b ?(?:\* ?\d+)?", statement.text)
    if not kind:
        return []
    rest = statement.text[kind.end() :].strip()
    if "::" in rest:
        rest = rest.split("::", 1)[1]
    elif rest.startswith("("):
        rest = rest[closing(rest, 0) + 1 :]
    return [identifiers(item)[0] for item in split_list(rest) if identifiers(item)]


def with_guards(body: List[Statement]) -> List[Statement]:
    """Replaces IF, WHERE, DO and #if by guards on the statements within them."""
    result: List[Statement] = []
    blocks: List[str] = []
    macros: List[str] = []
    for statement in body:
        text = re.sub(r"^\w+ ?: ?(?=(do|if|select)\b)", "", statement.text)
        compact = text.replace(" ", "")
        test = re.match(r"(else ?if|if|where|forall) ?\(", text)
        own: List[str] = []
        if re.match(r"#if", compact):
            macros.append(compact)
        elif re.match(r"#el", compact) and macros:
            macros[-1] = "not " + macros[-1]
        elif compact == "#endif":
            del macros[-1:]
        elif re.match(r"end ?(if|do|where|forall)\b", text):
            del blocks[-1:]
        elif re.match(r"do\b(?! ?=)", text):
            blocks.append(compact)
        elif re.match(r"else ?(where)?( \w+)?$", text) and blocks:
            blocks[-1] = "not " + blocks[-1]
        else:
            if test:
                end = closing(text, test.end() - 1)
                own, text = [text[test.end() : end].replace(" ", "")], text[end + 1 :].strip()
                if text == "" or re.match(r"then\b", text):
                    blocks[len(blocks) - test.group(1).startswith("else") :] = own
                    continue
            result.append(statement._replace(text=text, guards=tuple(macros + blocks + own)))
    return result


class Scope:
    """A module or a routine."""

    def __init__(self, name: str, arguments: List[str], header: Statement, parent: Optional["Scope"]) -> None:
        self.name, self.arguments, self.header, self.parent = name, arguments, header, parent
        self.last = header.last
        self.contains = header.last
        self.declarations: Dict[str, Statement] = {}
        self.specification: List[Statement] = []
        self.body: List[Statement] = []
        self.children: Dict[str, Scope] = {}
        # The text of a module before its routines, as it was written.
        self.text = ""

    def add(self, statement: Statement) -> None:
        names = declared_names(statement)
        self.declarations.update({name: statement for name in names})
        if statement.text == "contains":
            self.contains = statement.first
        elif names or SPECIFICATION.match(statement.text) or self.parent is None:
            self.specification.append(statement)
        else:
            self.body.append(statement)

    def local_names(self) -> Set[str]:
        if self.parent is None:
            return set()
        return {self.name, *self.arguments, *self.declarations} | self.parent.local_names()

    def routine(self) -> Routine:
        body = with_guards(self.body)
        names = self.local_names()
        outer = names - {self.name, *self.arguments, *self.declarations}
        return Routine(self.name, self.arguments, names, outer, body, self.header.first, self.last)


def modules(lines: List[str]) -> List[Scope]:
    """The modules that a file declares and ends."""
    found: List[Scope] = []
    scope: Optional[Scope] = None
    in_interface = False
    for statement in statements(lines):
        text = statement.text
        module, header = re.match(r"module (\w+)$", text), HEADER.match(text)
        if in_interface or re.match(r"(abstract )?interface\b(?! ?=)", text):
            in_interface = not re.match(r"end ?interface", text)
        elif module:
            scope = Scope(module.group(1), [], statement, None)
        elif scope is None:
            continue
        elif header:
            child = Scope(header.group(1), split_list(header.group(2) or ""), statement, scope)
            scope.children[child.name] = child
            scope = child
        elif END.match(text):
            scope.last = statement.last
            if scope.parent is None:
                stop = scope.contains if scope.children else scope.last
                scope.text = "\n".join(line.split("!")[0] for line in lines[scope.header.first : stop])
                found.append(scope)
            scope = scope.parent
        else:
            scope.add(statement)
    return found
