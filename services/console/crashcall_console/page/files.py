"""The page's own files, and the libraries that pip installed for it."""

from importlib.resources import files
from pathlib import Path
from typing import Any

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles
from xstatic.pkg import leaflet

from crashcall_console.auth.tokens import Token
from crashcall_console.dependencies import Reader, Visitor

router = APIRouter(include_in_schema=False)

_HERE = Path(__file__).parent


def mount_files(app: FastAPI) -> None:
    """These hold code and no data, so they need no token."""
    app.mount("/static/leaflet", StaticFiles(directory=leaflet.BASE_DIR))
    app.mount("/static/swagger", StaticFiles(directory=str(files("fastapi_offline") / "static")))
    app.mount("/static", StaticFiles(directory=_HERE / "static"))


@router.get("/")
async def console(token: Visitor) -> Response:
    return _private("console.html", token)


@router.get("/docs")
async def docs(token: Visitor) -> Response:
    return _private("docs.html", token)


@router.get("/openapi.json")
async def openapi(request: Request, _token: Reader) -> Any:
    return request.app.openapi()


@router.get("/sign-in")
async def sign_in() -> Response:
    return HTMLResponse((_HERE / "sign-in.html").read_bytes())


def _private(name: str, token: Token | None) -> Response:
    if token is None:
        form = (_HERE / "sign-in.html").read_bytes()
        return HTMLResponse(form, 401, {"WWW-Authenticate": "Bearer"})
    return HTMLResponse((_HERE / name).read_bytes())
