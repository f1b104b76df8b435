"""Every failure is answered as `{"detail": "field: cause"}`, which never repeats the input."""

import json
import logging
from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse
from pydantic import BaseModel, Field

from crashcall_schemas.base import ID_PATTERN, ID_RULE
from crashcall_store.connection import StoreError
from crashcall_store.map_questions import LocatorUnavailable
from crashcall_store.outages import cause_of

log = logging.getLogger(__name__)

_AWAY_PAGE = """<!doctype html>
<html lang="en">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="refresh" content="5">
<title>Crashcall</title>
<h1>Crashcall is not answering</h1>
<p>If you pressed a button, it has not counted. This page tries again by itself.</p>
</html>
"""


class Problem(BaseModel):
    detail: str = Field(examples=["lat: Input should be less than or equal to 90"])


DOCUMENTED: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": Problem, "description": "The request is at fault; `detail` names the field."},
    503: {"model": Problem, "description": "The store or the locator is away. Try again."},
}


def answer_failures(app: FastAPI) -> None:
    @app.exception_handler(RequestValidationError)
    async def invalid(_request: Request, error: RequestValidationError) -> Response:
        return _problem(422, "; ".join(_cause(fault) for fault in error.errors()[:5]))

    @app.exception_handler(StoreError)
    async def no_store(request: Request, error: StoreError) -> Response:
        log.warning("the store failed: %s", error)
        if "text/html" in request.headers.get("Accept", ""):  # a person, on a link from a text
            return HTMLResponse(_AWAY_PAGE, 503, {"Retry-After": "1"})
        cause = cause_of(error, request.app.state.settings.data_dir)
        return _problem(503, cause[0].lower() + cause[1:].removesuffix("."), {"Retry-After": "1"})

    @app.exception_handler(LocatorUnavailable)
    async def no_locator(_request: Request, error: LocatorUnavailable) -> Response:
        return _problem(503, str(error), {"Retry-After": "1"})


def _problem(status: int, detail: str, headers: dict[str, str] | None = None) -> Response:
    # As ASCII, since the name of an unknown field may be no valid Unicode.
    return Response(json.dumps({"detail": detail}), status, headers, "application/json")


def _cause(fault: Mapping[str, Any]) -> str:
    place, *path = fault["loc"]
    if fault["type"] == "json_invalid":
        return f"body: is not valid JSON at character {path[0] if path else 0}"
    if not path and isinstance(fault.get("input"), bytes):
        return "Content-Type: must be application/json"
    cause = fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "extra_forbidden":
        cause = "no such field"
    if fault.get("ctx", {}).get("pattern") == ID_PATTERN:
        cause = f"must be {ID_RULE}"
    return f"{'.'.join(str(part)[:40] for part in path) or place}: {cause}"
