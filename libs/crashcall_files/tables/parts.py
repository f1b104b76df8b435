"""The texts in what the user names: one file, the files of a folder or zip, or a book's sheets."""

import contextlib
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple, TextIO

from crashcall_files.tables import archives, workbooks
from crashcall_files.tables.notes import listed
from crashcall_files.tables.text import File, open_text, reading
from crashcall_runtime.errors import UserError

MAX_PARTS = 200
TABLES = "csv|tsv|txt|xlsx"


class Part(NamedTuple):
    name: str  # for messages
    label: str  # a sheet's name, or a file's path within its folder or archive
    open: Callable[[], AbstractContextManager[TextIO]]
    is_sheet: bool = False

    @property
    def stem(self) -> str:
        return self.label if self.is_sheet else PurePosixPath(self.label).name.partition(".")[0]

    @property
    def folder(self) -> tuple[str, ...]:
        return () if self.is_sheet else PurePosixPath(self.label).parent.parts


@contextlib.contextmanager
def open_parts(
    path: Path, suffixes: str = TABLES, encoding: str | None = None
) -> Iterator[list[Part]]:
    """Within a folder or an archive, only files that end in one of `suffixes` count."""
    with ExitStack() as stack:
        with reading(path):
            parts = _Finder(stack, suffixes, encoding).parts(path)
        if len(parts) > MAX_PARTS:
            raise UserError(f"{path} holds more than {MAX_PARTS} tables: name the one to read")
        yield parts


class _Finder(NamedTuple):
    stack: ExitStack
    suffixes: str
    encoding: str | None

    def parts(self, path: Path) -> list[Part]:
        if path.is_dir():
            found = list(islice(path.rglob("*"), archives.MAX_FILES + 1))
            archives.check_count(str(path), len(found))
            files = {f.relative_to(path).as_posix(): f for f in found if f.is_file()}
            return self._among(path, dict(files))
        if not (path.is_file() and _starts_like_zip(path)):
            return [self._text(path, path.name)]
        file = self.stack.enter_context(path.open("rb"))
        archive = archives.open_zip(str(path), file)
        if workbooks.is_workbook(archive):
            return _sheets(str(path), file, archive)
        if "content.xml" in (names := archive.namelist()):
            raise UserError(f"{path} is an OpenDocument file: save it as .xlsx or CSV")
        return self._among(path, {n.replace("\\", "/"): zipfile.Path(archive, n) for n in names})

    def _among(self, path: Path, files: dict[str, File]) -> list[Part]:
        labels = sorted(f for f in files if not archives.is_clutter(f) and not f.endswith("/"))
        parts = []
        for label in labels:
            if label.lower().endswith(".xlsx"):
                parts += _inner_sheets(files[label])
            elif re.search(rf"\.({self.suffixes})(\.gz)?$", label, re.IGNORECASE):
                parts.append(self._text(files[label], label))
        if not parts:
            kinds = self.suffixes.replace("|", ", ")
            raise UserError(
                f"{path} holds no table ({kinds}); it has {listed(labels) or 'nothing'}"
            )
        return parts

    def _text(self, file: File, label: str) -> Part:
        return Part(str(file), label, partial(open_text, file, self.encoding))


def _starts_like_zip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"PK\x05\x06")


def _inner_sheets(file: File) -> list[Part]:
    with file.open("rb") as opened:
        content = io.BytesIO(opened.read(workbooks.MAX_BYTES))
    return _sheets(str(file), content, archives.open_zip(str(file), content))


def _sheets(name: str, file: IO[bytes], archive: zipfile.ZipFile) -> list[Part]:
    def part(sheet: Any) -> Part:
        shown = f"{name}, sheet {sheet.title!r}"
        return Part(shown, sheet.title, partial(workbooks.sheet_text, shown, sheet), is_sheet=True)

    if sheets := workbooks.visible_sheets(name, file, archive):
        return [part(sheet) for sheet in sheets]
    raise UserError(f"{name} has no visible sheet")
