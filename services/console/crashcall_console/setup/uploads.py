"""Taking a list or a map from the page, and importing it.

It comes in pieces, so that no proxy's limit on a body matters. They go to the data folder, which
every console shares with the locators.
"""

import asyncio
import logging
import re
import secrets
import shutil
import time
from pathlib import Path
from typing import Annotated, Literal

import fastapi
from fastapi import APIRouter, Depends, HTTPException, Query, Request
from fastapi.responses import StreamingResponse
from pydantic import Field

from crashcall_console.api.shapes import Body
from crashcall_console.dependencies import AppSettings, Operator, operator
from crashcall_console.setup.importer import Choices, run_import
from crashcall_runtime.errors import UserError
from crashcall_store.outages import disk_room

log = logging.getLogger(__name__)
router = APIRouter(prefix="/uploads", dependencies=[Depends(operator)])

MAX_MB = {"list": 100, "map": 500}
PIECE_BYTES = 512 * 1024
_KEPT_S = 6 * 3600
# A full disk stops every alert. A map also needs room for its graph, twice over.
_SPARE_BYTES = 500 * 10**6
_ROOM_PER_BYTE = 5


class Offer(Body):
    name: str
    size: int = Field(ge=0)
    holds: Literal["list", "map"]


async def _file(
    upload_id: Annotated[str, fastapi.Path(pattern="^[0-9a-f]{32}$")], settings: AppSettings
) -> Path:
    for file in (settings.data_dir / "uploads" / upload_id).glob("*/*"):
        return file
    raise HTTPException(404, "the upload is no longer here: choose the file again")


# At uploads/ID/SIZE/NAME. The readers go by its name, and their messages use it.
File = Annotated[Path, Depends(_file)]


@router.post("", status_code=201)
async def begin(offer: Offer, settings: AppSettings) -> dict[str, str | int]:
    if offer.size > MAX_MB[offer.holds] * 10**6:
        cure = "take a smaller region" if offer.holds == "map" else "split it"
        raise HTTPException(413, f"the file is over {MAX_MB[offer.holds]} MB: {cure}")
    uploads, upload_id = settings.data_dir / "uploads", secrets.token_hex(16)
    file = uploads / upload_id / str(offer.size) / _safe_name(offer.name)
    await asyncio.to_thread(_make_room, uploads, file, offer.size)
    asyncio.get_running_loop().call_later(_KEPT_S, shutil.rmtree, uploads / upload_id, True)
    return {"id": upload_id, "piece_bytes": PIECE_BYTES}


def _safe_name(name: str) -> str:
    return re.sub(r"[^\w .,()-]", "_", name)[-60:].lstrip(" .-") or "upload"


def _make_room(uploads: Path, file: Path, size: int) -> None:
    try:
        uploads.mkdir(mode=0o700, parents=True, exist_ok=True)
        for left in uploads.iterdir():  # by a console that was stopped
            if left.stat().st_mtime < time.time() - _KEPT_S:
                shutil.rmtree(left, ignore_errors=True)
        if disk_room(uploads)[0] < _SPARE_BYTES + _ROOM_PER_BYTE * size:
            raise UserError("the server's disk has too little room for this file")
        file.parent.mkdir(parents=True)
        file.touch()
    except OSError as error:
        raise UserError(f"the server cannot keep the file: {error.strerror}") from None


@router.put("/{upload_id}", status_code=204)
async def add_piece(request: Request, file: File, offset: Annotated[int, Query(ge=0)]) -> None:
    """A piece may come again."""
    await asyncio.to_thread(_write, file, offset, await request.body())


def _write(file: Path, offset: int, piece: bytes) -> None:
    try:
        if offset > file.stat().st_size or offset + len(piece) > int(file.parent.name):
            raise UserError("the file changed on its way: choose it again")
        with file.open("r+b") as opened:
            opened.seek(offset)
            opened.write(piece)
    except OSError as error:
        raise UserError(f"the server cannot keep the file: {error.strerror}") from None


@router.post("/{upload_id}/import")
async def import_it(
    request: Request, file: File, choices: Choices, settings: AppSettings, token: Operator
) -> StreamingResponse:
    """Answers with JSON Lines: progress, then the report. Hanging up stops the import."""
    if file.stat().st_size != int(file.parent.name):
        raise UserError("not all of the file has arrived: choose it again")
    if not choices.dry_run:
        log.info("%s is importing %s", token.name, choices.what)
    lines = run_import(file, choices, settings, request.app.state.importing)
    return StreamingResponse(lines, media_type="application/x-ndjson")


@router.delete("/{upload_id}", status_code=204)
async def discard(file: File) -> None:
    await asyncio.to_thread(shutil.rmtree, file.parents[1], ignore_errors=True)
