"""Crashes in standard formats."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, HTTPException, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from crashcall_console.api.crashes import Crash
from crashcall_console.api.shapes import Body
from crashcall_console.dependencies import AppSettings, AppStore
from crashcall_console.history.search import AppHistory, Searched
from crashcall_files.exports import cap, geojson, msd
from crashcall_files.exports.stored import all_as_csv, all_as_geojson, export_crash
from crashcall_runtime.errors import UserError

router = APIRouter(tags=["Formats"])

Format = Literal["msd", "cap", "geojson", "csv", "recording"]
_FILES: dict[Format, tuple[str, str]] = {
    "msd": ("text/plain", ".msd.txt"),
    "cap": (cap.MEDIA_TYPE, ".cap.xml"),
    "geojson": (geojson.MEDIA_TYPE, ".geojson"),
    "csv": ("text/csv", ".csv"),
    "recording": ("text/csv", ".recording.csv"),
}


def _documented(*forms: Format) -> dict[str, Any]:
    content: dict[str, Any] = {_FILES[form][0]: {} for form in forms}
    return {"response_class": Response, "responses": {200: {"content": content}}}


def _download(name: str, form: Format) -> dict[str, Any]:
    media_type, ending = _FILES[form]
    disposition = f'attachment; filename="{name}{ending}"'
    return {"media_type": media_type, "headers": {"Content-Disposition": disposition}}


async def _found(history: AppHistory, search: Searched) -> list[bytes]:
    return [entry.crash_id.encode() for entry in await history.find(search)]


Found = Annotated[list[bytes], Depends(_found)]


@router.get("/crashes.csv", **_documented("csv"))
async def export_the_history_as_csv(store: AppStore, found: Found) -> Response:
    return StreamingResponse(all_as_csv(store, found), **_download("crashes", "csv"))


@router.get("/crashes.geojson", **_documented("geojson"))
async def export_the_history_as_geojson(store: AppStore, found: Found) -> Response:
    return StreamingResponse(all_as_geojson(store, found), **_download("crashes", "geojson"))


@router.get("/crashes/{crash_id}/{format}", **_documented(*_FILES))
async def export_a_crash(
    crash: Crash, format: Format, store: AppStore, settings: AppSettings
) -> Response:
    """`msd` is the eCall minimum set of data in hex; `recording` is for `crashcall detect`."""
    try:
        text = await export_crash(store, settings, format, crash)
    except UserError as error:
        raise HTTPException(404, f"format: {error}") from None
    return Response(text, **_download(crash.crash_id, format))


class EncodedMsd(Body):
    hex: str = Field(max_length=1000)


@router.post("/msd/decode")
async def decode_a_minimum_set_of_data(encoded: EncodedMsd) -> msd.Msd:
    """Version 2 or 3."""
    try:
        return msd.decode_hex(encoded.hex)
    except ValueError as error:
        raise HTTPException(422, f"hex: {error}") from None
