"""Reading a model's files in any encoding, and replacing one so that nothing can be lost."""

import codecs
import os
import re
import tempfile
from pathlib import Path
from typing import List, NamedTuple

# The UTF-32 marks come first, because one of them starts like a UTF-16 mark.
MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
]


class Refusal(Exception):
    """Why a file must stay as it is."""


class Source(NamedTuple):
    path: Path
    # One character for each byte, so that comments in any code page are written back unchanged.
    lines: List[str]
    line_end: str


def without_wide_encoding(data: bytes) -> bytes:
    """Compilers read neither UTF-16 nor UTF-32, so those become UTF-8. Any other encoding is ASCII in its code."""
    for mark, encoding in MARKS:
        if data.startswith(mark):
            body = data[len(mark) :]
            return body if encoding == "utf-8" else body.decode(encoding, "replace").encode("utf-8")
    if data.count(0) > len(data) // 3:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", "replace").encode("utf-8")
    return data


def read(path: Path) -> Source:
    text = without_wide_encoding(path.read_bytes()).decode("latin-1").rstrip("\x1a")
    lines = re.split(r"\r*\n|\r", text)
    if not lines[-1]:
        lines.pop()
    return Source(path, lines, "\r\n" if "\r\n" in text else "\n")


def encode(lines: List[str], line_end: str) -> bytes:
    return "".join(line + line_end for line in lines).encode("latin-1")


def require_writable(path: Path) -> None:
    # The permission bits count too, since the superuser may write anything.
    if not (os.access(str(path), os.W_OK) and path.stat().st_mode & 0o222):
        raise Refusal(f"{path} is read-only: make it writable with chmod u+w")
    if not os.access(str(path.parent), os.W_OK):
        raise Refusal(f"the folder {path.parent} is read-only")


def write_atomically(path: Path, data: bytes, mode: int) -> None:
    """The file has its old or its new contents at every moment, and a new time, so that make rebuilds it."""
    descriptor, temporary = tempfile.mkstemp(prefix=".rok-", dir=str(path.parent))
    try:
        with os.fdopen(descriptor, "wb") as out:
            out.write(data)
            out.flush()
            os.fsync(descriptor)
        os.chmod(temporary, mode)
        os.replace(temporary, str(path))
    finally:
        if os.path.exists(temporary):
            os.unlink(temporary)


def unused_name(path: Path, suffix: str) -> Path:
    number = 1
    while os.path.lexists(f"{path}{suffix}.{number}"):
        number += 1
    return Path(f"{path}{suffix}.{number}")
