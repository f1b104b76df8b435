"""Signing a browser in and out. Its cookie is a session, so the token itself is not kept."""

import contextlib
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response

from crashcall_console.auth import tokens
from crashcall_console.dependencies import AppSettings, AppStore, Bearer, Reader, cookie_name
from crashcall_console.settings import ConsoleSettings
from crashcall_runtime.settings import Settings
from crashcall_store.alerting import only_sandbox, read_alerting
from crashcall_store.connection import StoreError

router = APIRouter()


@router.post("/session", status_code=204)
async def sign_in(
    request: Request, response: Response, bearer: Bearer, store: AppStore, settings: AppSettings
) -> None:
    if bearer is None:
        raise HTTPException(422, "Authorization: a session is made from a token")
    _set_cookie(request, response, settings, await tokens.start_session(store, bearer.credentials))


@router.get("/session")
async def describe(
    request: Request, response: Response, token: Reader, store: AppStore, settings: AppSettings
) -> dict[str, Any]:
    if session := request.cookies.get(cookie_name(settings)):
        with contextlib.suppress(StoreError):  # a store that takes no writes can still be watched
            await tokens.renew_session(store, session)
        _set_cookie(request, response, settings, session)
    return {
        "name": token.name,
        "operator": token.role == "operator",
        "demo": settings.demo,
        "sandbox": only_sandbox(await read_alerting(store), settings),
        "phones": settings.sandbox,  # a notifier's own sandbox is out of the console's reach
        **settings.section("console", ConsoleSettings).model_dump(
            include={"tile_url", "tile_attribution"}
        ),
    }


@router.delete("/session", status_code=204)
async def sign_out(
    request: Request, response: Response, store: AppStore, settings: AppSettings
) -> None:
    await tokens.end_session(store, request.cookies.get(cookie_name(settings), ""))
    response.delete_cookie(cookie_name(settings))


def _set_cookie(request: Request, response: Response, settings: Settings, session: str) -> None:
    # A forged header can only make its sender's own cookie stricter.
    secure = "https" in (request.url.scheme, request.headers.get("X-Forwarded-Proto"))
    response.set_cookie(
        cookie_name(settings),
        session,
        max_age=tokens.SESSION_S,
        secure=secure,
        httponly=True,
        samesite="lax",
    )
