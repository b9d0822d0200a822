"""rok-kpp swap and rok-kpp restore. They run on Python 3.6, which old clusters have."""

import argparse
import hashlib
import os
import stat
import sys
from pathlib import Path
from typing import List, NamedTuple, Optional

import files
import swap_c
import swap_fortran
from files import Refusal, Source

BACKUP, EDITED = ".before-rok", ".with-rok"
STAMP = "Written by rok-kpp swap. Link with -lrok. Checksum"


class Plan(NamedTuple):
    """What is to be done to one file. Every file has its plan before any is changed."""

    path: Path
    # None if it stays as it is.
    contents: Optional[bytes]
    # Whether the present contents become the backup, and whether the backup is then no longer needed.
    saves_original: bool
    removes_backup: bool
    # A file that would otherwise be lost, and its new name.
    rescue: List[Path]
    summary: str
    notes: List[str]


def checksum(lines: List[str]) -> str:
    return hashlib.sha256(files.encode(lines, "\n")).hexdigest()[:16]


def calls_rok(source: Source) -> bool:
    return any("rok_kpp_configure" in line for line in source.lines)


def is_as_written(source: Source) -> bool:
    """Whether the file is unchanged since its swap, by the checksum in its first line."""
    return STAMP in source.lines[0] and checksum(source.lines[1:]) in source.lines[0]


def existing(given: Path) -> Path:
    """The file itself, behind any link."""
    if not given.is_file():
        raise Refusal("it is a folder" if given.is_dir() else "it does not exist")
    return given.resolve()


def rescue_edits(source: Source, notes: List[str]) -> List[Path]:
    """A swapped file that has been edited is about to be overwritten: returns it, and the name for a copy."""
    if is_as_written(source):
        return []
    copy = files.unused_name(source.path, EDITED)
    notes.append(f"it may have been edited since its swap: that text is kept as {copy}")
    return [source.path, copy]


def plan_swap(given: Path, krylov: bool, force: bool) -> Plan:
    path = existing(given)
    backup, present = Path(f"{path}{BACKUP}"), files.read(path)
    swapped = calls_rok(present)
    if swapped and not backup.is_file():
        if krylov:
            raise Refusal(f"it already calls rok, and there is no {backup.name} to swap again: set ICNTRL(3) = 20")
        return Plan(path, None, False, False, [], "already calls rok, and stays as it is", [])
    files.require_writable(path)
    # A second swap starts again from the original.
    original = files.read(backup)._replace(path=path) if swapped else present
    folders = list(dict.fromkeys([path.parent, given.absolute().parent]))
    is_c = path.suffix.lower() in swap_c.SUFFIXES
    lines, notes = (swap_c if is_c else swap_fortran).rewrite(original, folders, krylov, force)
    stamp = f"{STAMP} {checksum(lines)}"
    contents = files.encode([f"/* {stamp} */" if is_c else f"! {stamp}", *lines], original.line_end)

    rescue: List[Path] = []
    if swapped:
        if STAMP in present.lines[0] and not is_as_written(present) and not force:
            raise Refusal(f"it has been edited since its swap: edit {backup.name} instead, or use --force")
        rescue = rescue_edits(present, notes)
    elif backup.exists() and backup.read_bytes() != path.read_bytes():
        rescue = [backup, files.unused_name(path, BACKUP)]
        notes.append(f"an earlier backup is kept as {rescue[1]}")
    return Plan(
        path, contents, not swapped, False, rescue, f"calls rok: link with -lrok. The original is {backup}", notes
    )


def plan_restore(given: Path) -> Plan:
    path = existing(given)
    backup, present = Path(f"{path}{BACKUP}"), files.read(path)
    if not calls_rok(present):
        raise Refusal("it does not call rok, so there is no swap to undo")
    if not backup.is_file():
        raise Refusal(f"there is no {backup}: run KPP again, with the integrator that the model had")
    files.require_writable(path)
    notes: List[str] = []
    return Plan(path, backup.read_bytes(), False, True, rescue_edits(present, notes), "is the original again", notes)


def carry_out(plan: Plan) -> None:
    if plan.contents is None:
        return
    backup, mode = Path(f"{plan.path}{BACKUP}"), stat.S_IMODE(plan.path.stat().st_mode)
    if plan.rescue:
        files.write_atomically(plan.rescue[1], plan.rescue[0].read_bytes(), mode)
    if plan.saves_original:
        files.write_atomically(backup, plan.path.read_bytes(), mode)
    files.write_atomically(plan.path, plan.contents, mode)
    if plan.removes_backup:
        backup.unlink()


def say(text: str, failure: bool = False) -> None:
    """Names of files and lines of source may be in any encoding."""
    stream = sys.stderr if failure else sys.stdout
    stream.buffer.write(text.encode("utf-8", "surrogateescape") + os.linesep.encode())


def main() -> int:
    parser = argparse.ArgumentParser(prog="rok-kpp")
    commands = parser.add_subparsers(dest="command")
    swap = commands.add_parser("swap", description="Puts rok into an integrator that KPP has generated.")
    restore = commands.add_parser("restore", description="Undoes a swap.")
    swap.add_argument("--krylov", action="store_true", help="make the Krylov path the default")
    swap.add_argument("--force", action="store_true", help="drop the edits that cannot be carried over")
    for command in (swap, restore):
        command.add_argument("-n", "--dry-run", action="store_true", help="say what would be done, and do nothing")
        command.add_argument("files", metavar="FILE", nargs="+", type=Path)
    options = parser.parse_args()

    plans: List[Plan] = []
    for given in options.files:
        try:
            plan = plan_swap(given, options.krylov, options.force) if options.command == "swap" else plan_restore(given)
        except (Refusal, OSError) as reason:
            say(f"rok-kpp: cannot {options.command} {given}: {reason}\nNothing was changed.", failure=True)
            return 1
        if all(plan.path != other.path for other in plans):
            plans.append(plan)
    for plan in plans:
        try:
            if not options.dry_run:
                carry_out(plan)
        except OSError as reason:
            say(f"rok-kpp: cannot write {plan.path}, which is unchanged: {reason}", failure=True)
            return 1
        say(("Dry run. Afterwards " if options.dry_run else "") + f"{plan.path} {plan.summary}")
        for note in plan.notes:
            say(f"  - {note}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
