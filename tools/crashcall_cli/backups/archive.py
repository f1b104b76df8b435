"""The backup file: a zip of a manifest, the store as JSON Lines, and the road graph."""

import contextlib
import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from pydantic import ValidationError

from crashcall_cli.backups.records import RECORD, Record
from crashcall_runtime.errors import UserError
from crashcall_schemas.base import Message, Time, utc
from crashcall_store import keys
from crashcall_store.connection import FORMAT_VERSION

BACKUP_VERSION = 1

_MANIFEST = "crashcall-backup.json"
_STORE = "store.jsonl"
_ROADS = "roads.graph"
# What zipfile raises, depending on which byte is wrong.
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError, OSError,
)  # fmt: skip


class Manifest(Message):
    backup_version: int
    store_format: int
    created: Time
    has_roads: bool


def write_archive(output: IO[bytes], records: Iterable[Record], roads: Path, now_s: float) -> int:
    """Returns the number of keys. After a failure the manifest is missing, so restore refuses."""
    count = 0
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open(_STORE, "w", force_zip64=True) as lines:
            for record in records:
                lines.write(record.model_dump_json().encode() + b"\n")
                count += 1
        if has_roads := roads.exists():
            archive.write(roads, _ROADS)
        manifest = Manifest(
            backup_version=BACKUP_VERSION,
            store_format=FORMAT_VERSION,
            created=utc(now_s),
            has_roads=has_roads,
        )
        archive.writestr(_MANIFEST, manifest.model_dump_json())
    return count


class Archive:
    """A backup whose checksums and versions have been checked."""

    def __init__(self, file: IO[bytes], name: str) -> None:
        self._refusal = UserError(f"{name} is cut short, damaged, or not a Crashcall backup")
        try:
            self._zip = zipfile.ZipFile(file)
            self.manifest = Manifest.model_validate_json(self._zip.read(_MANIFEST))
            _check_versions(self.manifest, name)
            for member in (_STORE, _ROADS) if self.manifest.has_roads else (_STORE,):
                self._zip.getinfo(member)
            if self._zip.testzip():
                raise self._refusal
        except _DAMAGE:
            raise self._refusal from None

    def records(self) -> Iterator[Record]:
        with self._zip.open(_STORE) as lines:
            for line in lines:
                try:
                    record = RECORD.validate_json(line)
                except ValidationError:
                    raise self._refusal from None
                if not record.key.startswith(keys.PREFIX):
                    raise self._refusal
                yield record

    def copy_roads(self, output: IO[bytes]) -> None:
        with self._zip.open(_ROADS) as roads:
            shutil.copyfileobj(roads, output)
        output.flush()


def _check_versions(manifest: Manifest, name: str) -> None:
    if (manifest.backup_version, manifest.store_format) != (BACKUP_VERSION, FORMAT_VERSION):
        raise UserError(
            f"{name} is backup version {manifest.backup_version} of store format "
            f"{manifest.store_format}, and this release reads {BACKUP_VERSION} of "
            f"{FORMAT_VERSION}: upgrade Crashcall"
        )


@contextlib.contextmanager
def replacing(file: Path) -> Iterator[IO[bytes]]:
    """A private file that takes the name only if the block ends well."""
    if file.exists() and not file.is_file():
        raise UserError(f"{file} is not a regular file")
    if not file.parent.is_dir():
        raise UserError(f"there is no folder {file.parent}")
    descriptor, draft = tempfile.mkstemp(prefix=f".{file.name}.", dir=file.parent)
    try:
        with open(descriptor, "wb") as output:
            yield output
            output.flush()
            os.fsync(descriptor)
        os.replace(draft, file)
    except OSError as error:
        raise UserError(f"cannot write {file}: {error.strerror}") from None
    finally:
        Path(draft).unlink(missing_ok=True)
