"""The page's own files, and the libraries that pip installed for it."""

import asyncio
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Depends, FastAPI, Request, Response
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles
from xstatic.pkg import leaflet

from crashcall_console.dependencies import AppSettings, AppStore, Bearer, Reader, identify
from crashcall_store.connection import StoreError

router = APIRouter(include_in_schema=False)

_HERE = Path(__file__).parent
_STORE_TIMEOUT_S = 3


async def _is_stranger(
    request: Request, store: AppStore, settings: AppSettings, bearer: Bearer
) -> bool:
    """Without the store we cannot tell. The page holds no data, and shows that it is cut off."""
    try:
        async with asyncio.timeout(_STORE_TIMEOUT_S):
            return await identify(request, store, settings, bearer) is None
    except (StoreError, TimeoutError):
        return False


Stranger = Annotated[bool, Depends(_is_stranger)]


def mount_files(app: FastAPI) -> None:
    """These hold code and no data, so they need no token."""
    app.mount("/static/leaflet", StaticFiles(directory=leaflet.BASE_DIR))
    app.mount("/static/swagger", StaticFiles(directory=str(files("fastapi_offline") / "static")))
    app.mount("/static", StaticFiles(directory=_HERE / "static"))


@router.get("/")
async def console(stranger: Stranger) -> Response:
    return _private("console.html", stranger)


@router.get("/docs")
async def docs(stranger: Stranger) -> Response:
    return _private("docs.html", stranger)


@router.get("/openapi.json")
async def openapi(request: Request, _token: Reader) -> Any:
    return request.app.openapi()


@router.get("/sign-in")
async def sign_in() -> Response:
    return HTMLResponse((_HERE / "sign-in.html").read_bytes())


def _private(name: str, stranger: bool) -> Response:
    if stranger:
        form = (_HERE / "sign-in.html").read_bytes()
        return HTMLResponse(form, 401, {"WWW-Authenticate": "Bearer"})
    return HTMLResponse((_HERE / name).read_bytes())
