"""The pages behind the links in messages: one for crews and desks, and one for families.

They need no sign-in and no script. Opening one changes nothing, since phones and mail scanners
open links by themselves.
"""

import asyncio
import contextlib
import secrets
import time
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader

from crashcall_console.api.revisions import evidence_at
from crashcall_console.callbacks.answering import (
    AppPhrasebook,
    Present,
    is_confirmed,
    queue,
    read_present,
)
from crashcall_console.dependencies import AppStore
from crashcall_console.rules import link_buttons, sketch
from crashcall_schemas.events import ENDED
from crashcall_store import answers
from crashcall_store.connection import Store
from crashcall_store.crashes import get_crash
from crashcall_store.map_questions import LocatorUnavailable, ask_roads
from crashcall_store.records.incidents import Send
from crashcall_store.records.maps import Drawing
from crashcall_store.records.standing import KEEPS_A_CREW_AWAY
from crashcall_wording.facts import RESPONDING, position_of
from crashcall_wording.phrasebook import Phrasebook

router = APIRouter()

_PAGES = Environment(loader=FileSystemLoader(Path(__file__).with_name("pages")), autoescape=True)
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'unsafe-inline'; img-src 'self' data:; form-action 'self'; "
        "base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Robots-Tag": "noindex",
}
_ROADS_PATIENCE_S = 2


@router.api_route(answers.LINK_PATH, methods=["GET", "HEAD"])
async def show_link(code: str, secret: str, store: AppStore, words: AppPhrasebook) -> Response:
    send = await _linked(store, code, secret)
    if send is None or await _has_expired(store, send):
        return _expired(words, send)
    return _page(await read_present(store, words, send), secret)


@router.post(answers.LINK_PATH)
async def press_button(
    code: str, secret: str, request: Request, store: AppStore, words: AppPhrasebook
) -> Response:
    send = await _linked(store, code, secret)
    if send is None or await _has_expired(store, send):
        return _expired(words, send)
    form, before = await request.form(), await read_present(store, words, send)
    if (kind := link_buttons.allowed(send.to.role, form.get("answer"))) is None:
        return _page(before, secret, status=400)
    crash, revision = before.situation.crash, str(form.get("revision", ""))[:9]
    saw = await evidence_at(store, crash, int(revision) if revision.isdecimal() else None)
    if before.standing in KEEPS_A_CREW_AWAY:
        return _page(before, secret)
    if kind == "clear" and not (saw and saw.covers(crash)):
        return _page(before, secret, notice="not_done")
    confirmed = await is_confirmed(store, await queue(store, send, kind, saw=saw))
    notice = None if confirmed else "passed_on"
    return _page(await read_present(store, words, send), secret, notice=notice, pressed=True)


@router.get(answers.LINK_PATH + "/map.svg")
async def show_map(code: str, secret: str, store: AppStore, words: AppPhrasebook) -> Response:
    """Apart from the page, so that the page never waits for the locator."""
    send = await _linked(store, code, secret)
    if send is None or await _has_expired(store, send):
        return _expired(words, send)
    present = await read_present(store, words, send)
    if not _shows_the_crash(present) or (view := _view(present)) is None:
        return _expired(words, send)
    drawing = await roads_in(store, view)
    kept = {"Cache-Control": "private, max-age=600"} if drawing else {}
    svg = sketch.draw(view, drawing or Drawing())
    return Response(svg, headers=_HEADERS | kept, media_type="image/svg+xml")


async def roads_in(store: Store, view: sketch.View) -> Drawing | None:
    with contextlib.suppress(LocatorUnavailable, TimeoutError):
        async with asyncio.timeout(_ROADS_PATIENCE_S):
            return await ask_roads(store, view.box)
    return None


async def _linked(store: Store, code: str, secret: str) -> Send | None:
    for send in await answers.sends_by_code(store, code):
        if send.secret and secrets.compare_digest(send.secret.encode(), secret.encode()):
            return send
    return None


async def _has_expired(store: Store, send: Send) -> bool:
    if (crash := await get_crash(store, send.crash_id)) is None:
        return True
    ended_s = (crash.ended_at or send.updated).timestamp()
    return crash.status in ENDED and time.time() > ended_s + answers.LINK_KEPT_S


def _shows_the_crash(present: Present) -> bool:
    """A crew that must stay away has no use for the place, and should not drive to it."""
    responding = present.situation.to.role in RESPONDING
    return present.standing not in (KEEPS_A_CREW_AWAY if responding else ("cancelled",))


def _view(present: Present) -> sketch.View | None:
    crash, to = present.situation.crash, present.situation.to
    if (position := position_of(crash)) is None:
        return None
    return sketch.view_of(position, sketch.route_for(crash, to.responder_id))


def _page(present: Present, secret: str, status: int = 200, **more: Any) -> Response:
    situation, speech = present.situation, present.speech
    view = _view(present)
    return _render(
        "crew.html" if situation.to.role in RESPONDING else "family.html",
        status,
        say=lambda key: speech.say("page", key),
        words=speech.templates.words,
        values=speech.values,
        standing=present.standing,
        shows_the_crash=_shows_the_crash(present),
        buttons=link_buttons.offered(situation.incident, situation.to, present.standing),
        revision=situation.crash.revision,
        secret=secret,
        map_version=view and view.version,
        **more,
    )


def _expired(phrasebook: Phrasebook, send: Send | None) -> Response:
    speech = phrasebook.speak_of_no_crash(send.to.language if send else None)
    return _render(
        "expired.html", 404, words=speech.templates.words, text=speech.say("page", "expired")
    )


def _render(name: str, status: int, **values: Any) -> Response:
    return HTMLResponse(_PAGES.get_template(name).render(values), status, _HEADERS)
