"""What a route asks for by annotating a parameter: the store, the settings, and who is calling."""

from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from crashcall_console.auth.tokens import Token, find_session, find_token
from crashcall_runtime.settings import Settings
from crashcall_store.connection import Store

# Another site cannot add a header without our leave (CORS), and we never give it.
OWN_PAGE_HEADER = "X-Crashcall-Page"

_bearer = HTTPBearer(auto_error=False, description="From `crashcall token create NAME`.")
Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]


async def _store(request: Request) -> Store:
    return request.app.state.store


async def _settings(request: Request) -> Settings:
    settings: Settings = request.app.state.settings
    return settings


AppStore = Annotated[Store, Depends(_store)]
AppSettings = Annotated[Settings, Depends(_settings)]


def cookie_name(settings: Settings) -> str:
    """Browsers share cookies between ports, and two consoles may run on one host."""
    return f"crashcall_{settings.http_port}"


async def identify(
    request: Request, store: AppStore, settings: AppSettings, bearer: Bearer
) -> Token | None:
    if bearer:
        return await find_token(store, bearer.credentials)
    session = request.cookies.get(cookie_name(settings))
    if not session:
        return None
    if request.method not in ("GET", "HEAD") and not _from_own_page(request):
        raise HTTPException(403, f"{OWN_PAGE_HEADER}: a session may act only from its own page")
    return await find_session(store, session)


def _from_own_page(request: Request) -> bool:
    site = request.headers.get("Sec-Fetch-Site", "same-origin")
    return OWN_PAGE_HEADER in request.headers and site == "same-origin"


Visitor = Annotated[Token | None, Depends(identify)]


async def reader(token: Visitor) -> Token:
    if token is None:
        raise HTTPException(
            401, "Authorization: needs `Bearer` and a valid token", {"WWW-Authenticate": "Bearer"}
        )
    return token


Reader = Annotated[Token, Depends(reader)]


async def operator(token: Reader) -> Token:
    if token.role != "operator":
        raise HTTPException(403, "Authorization: this token is read-only")
    return token


Operator = Annotated[Token, Depends(operator)]
