"""Zip and gzip files, within limits that a small file cannot use to fill the memory."""

import gzip
import zipfile
from pathlib import PurePosixPath
from typing import IO, Any

from crashcall_runtime.errors import UserError

MAX_FILES = 2_000
MAX_UNPACKED_BYTES = 4_000_000_000
MAX_RATIO = 200  # real tables shrink to between a third and a fiftieth
_SMALL_BYTES = 10_000_000  # harmless at any ratio
_UNUSUAL_FLAGS = 0x60  # patched data, strong encryption
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


def open_zip(name: str, file: IO[bytes]) -> zipfile.ZipFile:
    """The sizes that it declares can be trusted, as no member is ever read past its own."""
    try:
        archive = zipfile.ZipFile(file)
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise damaged(name) from None
    members = archive.infolist()
    check_count(name, len(members))
    if any(member.flag_bits & 1 for member in members):
        raise UserError(f"{name} has a password: unpack it first")
    if any(m.compress_type not in _METHODS or m.flag_bits & _UNUSUAL_FLAGS for m in members):
        raise UserError(f"{name} is packed by an unusual method: unpack it first")
    _check_size(name, unpacked_bytes(archive), file.seek(0, 2))
    return archive


def unpacked_bytes(archive: zipfile.ZipFile) -> int:
    return sum(member.file_size for member in archive.infolist())


def check_count(name: str, files: int) -> None:
    if files > MAX_FILES:
        raise UserError(f"{name} holds more than {MAX_FILES} files: name the one to read")


def damaged(name: object) -> UserError:
    return UserError(f"{name} is a damaged or unfinished archive")


def is_clutter(path: str) -> bool:
    """What macOS and open spreadsheets leave beside the real files."""
    return any(part.startswith((".", "__MACOSX", "~$")) for part in PurePosixPath(path).parts)


class Gunzipped(gzip.GzipFile):
    """A gzip file does not say its size in advance, so that is checked as it is read."""

    def __init__(self, name: str, packed: Any) -> None:
        super().__init__(fileobj=packed)
        self._shown, self._packed, self._unpacked = name, packed, 0

    def read1(self, size: int = -1) -> bytes:
        return self._counted(super().read1(size))

    def read(self, size: int | None = -1) -> bytes:
        return self._counted(super().read(size))

    def _counted(self, data: bytes) -> bytes:
        self._unpacked += len(data)
        if self._unpacked > _SMALL_BYTES:
            packed = self._packed.tell() if self._packed.seekable() else self._unpacked
            _check_size(self._shown, self._unpacked, packed)
        return data


def _check_size(name: str, unpacked: int, packed: int) -> None:
    if unpacked > MAX_UNPACKED_BYTES:
        raise UserError(f"{name} unpacks to more than {MAX_UNPACKED_BYTES // 10**9} GB")
    if unpacked > max(_SMALL_BYTES, MAX_RATIO * packed):
        raise UserError(f"{name} unpacks to more than {MAX_RATIO} times its size: unpack it first")
