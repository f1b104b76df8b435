"""Turns a file's bytes into clean text, whatever wrote them."""

import codecs
import contextlib
import gzip
import io
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from crashcall_files.tables.archives import Gunzipped, damaged
from crashcall_runtime.errors import UserError

File = Path | zipfile.Path

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_NOT_TEXT = {
    b"PK\x03\x04": "is an archive: unpack it first",
    b"\xd0\xcf\x11\xe0": "is an old .xls workbook, or has a password: save it as .xlsx or CSV",
    b"%PDF": "is a PDF document: ask for the table as .xlsx or CSV",
}
_UNDECODED = re.compile("[\udc80-\udcff]")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x84\x86-\x9f\ufeff\u200b]")
_NOT_WESTERN = re.compile(
    r"[À-ÿŠšŒœŽžŸ]{3}|\b[À-ÿ]{2}\b|[a-zß-ÿ][À-ÖØ-ÞŠŒŽŸ]|[^\x00-\x7f]{4}"
    r"|[^\x00-\x7fÀ-ÖØ-öø-ÿŠšŒœŽžŸ°ºª‘’“”„«»´–—·•…€®©™\xa0\xad]|[·´®©°][À-ÿ]{2}|[À-ÿ][·®©][À-ÿ]"
)


@contextlib.contextmanager
def open_text(file: File, encoding: str | None = None) -> Iterator[TextIO]:
    """Bytes that are not UTF-8 are kept as they are, for `clean` to read where they matter."""
    with reading(file), file.open("rb") as opened:
        raw: Any = opened
        if raw.peek(2).startswith(b"\x1f\x8b"):
            raw = Gunzipped(str(file), raw)
        found = _encoding(file, raw.peek(512)[:512], encoding)
        errors = "surrogateescape" if found.startswith("utf-8") and not encoding else "strict"
        try:
            yield io.TextIOWrapper(raw, found, errors)
        except UnicodeError:
            raise UserError(f"{file} is not {found} text throughout: save it as UTF-8") from None


@contextlib.contextmanager
def reading(file: File) -> Iterator[None]:
    """Puts what can go wrong with a file or an archive in the user's words."""
    try:
        yield
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, UnicodeDecodeError):
        raise damaged(file) from None
    except OSError as error:
        raise UserError(f"cannot read {file}: {error.strerror}") from None


def _encoding(file: File, head: bytes, given: str | None) -> str:
    for mark, cause in _NOT_TEXT.items():
        if head.startswith(mark):
            raise UserError(f"{file} {cause}")
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if given:
        try:
            io.TextIOWrapper(io.BytesIO(), given)
        except LookupError:
            raise UserError(f"there is no encoding called {given!r}") from None
        return given
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 3 > head.count(0) - high_bytes.count(0):
            return encoding
    if len(re.findall(rb"[\x00-\x08\x0e-\x1a]", head)) > max(8, len(head) / 20):
        raise UserError(f"{file} is not text: save the table as CSV")
    return "utf-8"


def clean(cell: str) -> str:
    """The cell on one line, without stray spaces or control codes. Other bytes are Windows-1252."""
    if not (cell.isascii() and cell.isprintable()):
        cell = _UNDECODED.sub(lambda byte: _as_windows_1252(byte[0]), cell)
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell))
    return " ".join(cell.split())


def _as_windows_1252(undecoded: str) -> str:
    return undecoded.encode(errors="surrogateescape").decode("cp1252", errors="replace")


def is_legacy(cell: str) -> bool:
    """Whether the cell holds bytes of a code page that the file does not name."""
    return not cell.isascii() and bool(_UNDECODED.search(cell))


def looks_western(cleaned: str) -> bool:
    """Other code pages, read as Windows-1252, give runs of accents, symbols and odd capitals."""
    return not _NOT_WESTERN.search(cleaned)
