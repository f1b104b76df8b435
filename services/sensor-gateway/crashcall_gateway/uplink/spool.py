"""The unit's disk: kept messages, and small state files. A failing disk is a fault, not an error.

Each write is a new file of checksummed records, so damage costs a record and never the queue.
"""

import contextlib
import fcntl
import logging
import os
import struct
import zlib
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from typing import IO

from crashcall_gateway.uplink.message import Key, Queued
from crashcall_runtime.errors import UserError
from crashcall_schemas.codec import decode_frame
from crashcall_schemas.limits import MAX_FRAME_BYTES
from crashcall_schemas.unit import Signal

log = logging.getLogger(__name__)

_MARK = b"CCQ1"  # holds the format's version
_HEADER = struct.Struct("<4scII")  # the mark, F for a frame or S for a signal, length, CRC-32


class Spool:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.faults: dict[str, str] = {}
        self._file_of: dict[Key, Path] = {}
        self._waiting: dict[Path, set[Key]] = {}
        self._lock = self._take_folder()
        last = max((int(file.stem) for file in self._files()), default=0)
        self._numbers = count(last + 1)

    def load(self) -> list[Queued]:
        """What an earlier run left, oldest first."""
        entries = []
        for file in self._files():
            if not os.access(file, os.R_OK):
                self._report("queue", "part of the queue cannot be read, and was left")
                continue
            found = [entry for entry in self._read(file) if entry.key not in self._file_of]
            self._track(file, found)
            entries += found
        return entries

    def save(self, entries: list[Queued]) -> None:
        """Under its final name from the start: what a power cut leaves of it may be the crash."""
        file = self.folder / f"{next(self._numbers):012}.queue"
        self._attempt(_write_synced, file, b"".join(map(_record, entries)))
        self._track(file, entries)

    def release(self, key: Key) -> None:
        if file := self._file_of.pop(key, None):
            self._waiting[file].discard(key)
            self._remove_if_done(file)

    def write(self, name: str, content: bytes) -> None:
        self._attempt(write_durably, self.folder / name, content)

    def read(self, name: str) -> bytes | None:
        try:
            return (self.folder / name).read_bytes()
        except OSError:
            return None

    def close(self) -> None:
        if self._lock:
            self._lock.close()

    def _attempt(self, write: Callable[[Path, bytes], None], file: Path, content: bytes) -> None:
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            write(file, content)
        except OSError as error:
            self._report("disk", f"cannot write to the disk: {error.strerror}")
        else:
            self.faults.pop("disk", None)

    def _take_folder(self) -> IO[str] | None:
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = (self.folder / "lock").open("a")
        except OSError as error:
            self._report("disk", f"cannot write to the disk: {error.strerror}")
            return None
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            lock.close()
            raise UserError(f"a gateway or a replay is already running on {self.folder}") from None
        return lock

    def _files(self) -> list[Path]:
        try:
            return sorted(self.folder.glob("[0-9]" * 12 + ".queue"))
        except OSError:
            return []

    def _read(self, file: Path) -> list[Queued]:
        content = self.read(file.name) or b""
        entries = list(_entries_in(content))
        if not content or sum(_HEADER.size + len(entry.payload) for entry in entries) != len(
            content
        ):
            self._report("queue", "part of the queue was damaged, and was skipped")
        return entries

    def _track(self, file: Path, entries: list[Queued]) -> None:
        self._waiting[file] = {entry.key for entry in entries}
        self._file_of |= dict.fromkeys(self._waiting[file], file)
        self._remove_if_done(file)

    def _remove_if_done(self, file: Path) -> None:
        if not self._waiting[file]:
            del self._waiting[file]
            with contextlib.suppress(OSError):
                file.unlink()

    def _report(self, kind: str, fault: str) -> None:
        if self.faults.get(kind) != fault:
            log.error("%s (%s)", fault, self.folder)
        self.faults[kind] = fault


def write_durably(file: Path, content: bytes) -> None:
    """Replaces a file so that a power cut leaves the old or the new one."""
    draft = file.with_name(f"{file.name}.draft")
    _write_synced(draft, content)
    draft.replace(file)
    _sync_folder(file.parent)


def _write_synced(file: Path, content: bytes) -> None:
    with file.open("wb") as output:
        output.write(content)
        output.flush()
        os.fsync(output.fileno())
    _sync_folder(file.parent)


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _record(entry: Queued) -> bytes:
    kind, payload = b"S" if entry.is_signal else b"F", entry.payload
    return _HEADER.pack(_MARK, kind, len(payload), zlib.crc32(kind + payload)) + payload


def _entries_in(content: bytes) -> Iterator[Queued]:
    at = 0
    while 0 <= (at := content.find(_MARK, at)) <= len(content) - _HEADER.size:
        _, kind, size, checksum = _HEADER.unpack_from(content, at)
        start = at + _HEADER.size
        payload = content[start : start + min(size, MAX_FRAME_BYTES)]
        if zlib.crc32(kind + payload) != checksum:
            at += 1
            continue
        at = start + size
        with contextlib.suppress(ValueError):
            yield _entry(kind, payload)


def _entry(kind: bytes, payload: bytes) -> Queued:
    if kind == b"S":
        return Queued.of(Signal.model_validate_json(payload))
    frame = decode_frame(payload)
    return Queued((frame.boot, frame.seq), frame.time_s, payload, True)
