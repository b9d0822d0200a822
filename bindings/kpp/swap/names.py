"""The names of the species, for messages. A swap writes them into the integrator, as a host may have no Monitor."""

import re
from typing import Dict, List

# KPP's Parameters file has "ind_NO = 3" in Fortran, and "#define ind_NO 2" in C.
INDEX = re.compile(r"(?i)\bind_(\w+)[ \t=]+(\d+)\b")
STRING = re.compile(r"'([^'\n]*)'|\"([^\"\n]*)\"")
# Fortran allows no more continuation lines than this in one statement, and no longer names are kept.
PER_STATEMENT, LONGEST = 20, 32


def by_number(parameters: str, base: int) -> Dict[int, str]:
    """From 0. The first name counts, as KPP gives the number 0 to species that the model does not use."""
    found: Dict[int, str] = {}
    for name, number in INDEX.findall(parameters):
        found.setdefault(int(number) - base, name)
    return found


def strings(table: str) -> Dict[int, str]:
    return dict(enumerate(re.sub(r"[^\w.+-]", "", first or second) for first, second in STRING.findall(table)))


def listed(found: Dict[int, str], count: int) -> List[str]:
    """A species without a name gets its number, from 1."""
    return [(found.get(index) or str(index + 1))[:LONGEST] for index in range(count)]


def fortran_module(root: str, found: Dict[int, str], count: int) -> List[str]:
    names = listed(found, count)
    lines = ["! The names of the species, for the messages of rok.", f"module {root}_RokNames", "  implicit none"]
    lines.append(f"  character(len={max(map(len, names), default=1)}), save :: SPC_NAMES({count})")
    for first in range(0, count, PER_STATEMENT):
        part = [f"'{name}'" for name in names[first : first + PER_STATEMENT]]
        rows = [", ".join(part[start : start + 3]) for start in range(0, len(part), 3)]
        lines.append(f"  data SPC_NAMES({first + 1}:{first + len(part)}) / &")
        lines += [f"    {row}, &" for row in rows[:-1]] + [f"    {rows[-1]} /"]
    return [*lines, f"end module {root}_RokNames", ""]


def c_table(found: Dict[int, str], count: int) -> List[str]:
    names = [f'"{name}"' for name in listed(found, count)]
    rows = ["  " + ", ".join(names[start : start + 8]) + "," for start in range(0, count, 8)]
    title = "/* The names of the species, for the messages of rok. */"
    return [title, "static const char *const rok_names[NVAR] = {", *(rows or ['  "1"']), "};"]


def species_count(parameters: str) -> int:
    """NVAR, or 0 if it is not given as a number."""
    found = re.search(r"(?i)\bNVAR[ \t=]+(\d+)\b", parameters)
    return int(found.group(1)) if found else 0
