"""The one place where a file is opened and unpacked, and where its bytes become text."""

import codecs
import gzip
import os
import re
import stat
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import IO

from edgeplace.files.code_pages import guess_code_page
from edgeplace.files.paths import FilePath
from edgeplace.models.errors import (
    InputError,
    InputWarning,
    MissingDependencyError,
    shortened,
    shown,
)

Opener = Callable[[], IO[bytes]]  # each call gives a new stream of a file's content

MAX_BYTES = 1_000_000_000
# UTF-32 comes first because its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SAMPLE = 65536
OCTAVE_TEXT = "is in Octave's own text format; save it with: save -v7 FILE.mat"


def format_of(path: FilePath) -> str:
    """The extension that tells a file's format. That of `sites.csv.gz` is `.csv`."""
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix


def opener(path: FilePath, limit: int = MAX_BYTES) -> Opener:
    """How to read a file that is within the limits. A gzipped one is unpacked in memory."""
    check_file(path, limit)
    with Path(path).open("rb") as file:
        if not str(path).lower().endswith(".gz") or file.read(2) != b"\x1f\x8b":
            return lambda: Path(path).open("rb")
    unpacked = BytesIO()
    with damage_explained("gzip file"), gzip.open(path) as packed:
        while unpacked.tell() <= MAX_BYTES and (part := packed.read(1 << 22)):
            unpacked.write(part)
    if unpacked.tell() > MAX_BYTES:
        raise InputError(f"unpacks to more than the limit of {MAX_BYTES:,} bytes; split it")
    data = unpacked.getvalue()
    return lambda: BytesIO(data)


@contextmanager
def damage_explained(kind: str, cure: str = "save or copy it again") -> Iterator[None]:
    """On a damaged file, the libraries raise errors of every type. Make them bad input."""
    try:
        yield
    except (InputError, InputWarning, MissingDependencyError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"is not a readable {kind} ({shortened(error)}); {cure}") from None


def check_file(path: FilePath, limit: int = MAX_BYTES) -> None:
    """Refuse what is not a readable file, or is empty or huge."""
    try:
        facts = Path(path).stat()
    except FileNotFoundError:
        raise InputError("no such file; check the path") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read ({error}); check the path") from None
    if not stat.S_ISREG(facts.st_mode):
        raise InputError("is a folder, a pipe or a device; give a file")
    if not os.access(path, os.R_OK):
        raise InputError("cannot be read; check its permissions")
    if facts.st_size == 0:
        raise InputError("is empty; check that it was saved")
    if facts.st_size > limit:
        raise InputError(f"has {facts.st_size:,} bytes, over the limit of {limit:,}; split it")
    with Path(path).open("rb") as file:
        _refuse_stand_in(Path(path).name, file.read(100))


def _refuse_stand_in(name: str, start: bytes) -> None:
    """Refuse a file that has the name of a data file, but only stands for one."""
    if start.lstrip(codecs.BOM_UTF8).startswith(b"version https://git-lfs."):
        raise InputError("is a Git LFS pointer, not the data; fetch the data with: git lfs pull")
    if start.startswith(b"/annex/objects/"):
        raise InputError("is a git-annex pointer, not the data; fetch the data with: git annex get")
    if name.startswith("~$") and b"\0" in start and not start.startswith(b"PK"):
        raise InputError(f"is the lock file of an open workbook; give the workbook, {name[2:]}")


def read_text(path: FilePath) -> str:
    """A file's text, whatever its encoding, with a line feed ending each line."""
    with opener(path)() as file:
        text = _decode(file.read(), path)
    if text.startswith("# Created by Octave") and text.count("\n# name: ") > 1:
        raise InputError(OCTAVE_TEXT)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"is not text, as line {line} has a zero byte; save it as UTF-8 text")
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if text.startswith("```") and text.rstrip().endswith("\n```"):  # copied with Markdown's fence
        return text[text.index("\n") :].rstrip().removesuffix("```")
    return text


def _decode(data: bytes, path: FilePath) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        is_table = not str(path).lower().endswith((".json", ".toml", ".npz"))
        cure = "save it as .xlsx or .csv" if is_table else "check that it is the right file"
        raise InputError(f"is a workbook or an archive, not text; {cure}")
    if data.startswith(b"\x1f\x8b"):
        raise InputError("is gzipped; add .gz to its name")
    encoding = _unicode_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"is not valid {encoding.upper()} text at byte {error.start:,}; save it as UTF-8"
            ) from None
        first = error.start
    page, caution = _legacy_encoding(data, first)
    warnings.warn(f"{path}: {caution}, save the file as UTF-8", InputWarning, stacklevel=2)
    return data.decode(page, "replace")


def _legacy_encoding(data: bytes, first: int) -> tuple[str, str]:
    """How to read a file whose byte `first` is not UTF-8, and what to tell its owner.

    The candidates agree on digits and separators, so a wrong guess can only garble a name.
    """
    sample = data[max(first - _SAMPLE, 0) : first + _SAMPLE]
    words = b" ".join(word for word in re.findall(rb"[@-\xff]+", sample) if not word.isascii())
    letters = re.findall(r"[^\0-\x7f]", words.decode(errors="replace"))
    if 4 * letters.count("\ufffd") <= len(letters):
        line = data.count(b"\n", 0, first) + 1
        return "utf-8", f"line {line} has a byte that is not UTF-8; if a name looks wrong"
    page = guess_code_page(words)
    return page, (
        f"is not UTF-8, and was read as Windows code page {page[2:]}; "
        f"if {shown(words.decode(page, 'replace'))} looks wrong"
    )


def _unicode_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that the zero bytes of UTF-16 betray."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:_SAMPLE:2].count(0), data[1:_SAMPLE:2].count(0)
    if even + odd > min(len(data), _SAMPLE) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
