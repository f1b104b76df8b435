"""Answers from outside: Twilio's signed callbacks, and the link in a page.

Each is verified, then queued for the notifier, which alone decides what follows.
"""

import html
import logging
import re
import secrets
import time
from typing import Annotated, Any
from xml.etree import ElementTree

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import HTMLResponse
from twilio.request_validator import RequestValidator

from crashcall_console.dependencies import AppSettings, AppStore
from crashcall_schemas.base import utc
from crashcall_schemas.events import ENDED
from crashcall_store import answers
from crashcall_store.connection import Store
from crashcall_store.crashes import get_crash
from crashcall_store.incidents import queue_action
from crashcall_store.records.actions import Action, Receipt
from crashcall_store.records.incidents import Send

log = logging.getLogger(__name__)

router = APIRouter(include_in_schema=False)

_KEYS = {
    "page": {"1": "acknowledge", "2": "refuse"},
    "check_in": {"1": "cancel", "2": "send_now"},
}
_WORDS = {
    "": "acknowledge", "ok": "acknowledge", "yes": "acknowledge", "accept": "acknowledge",
    "no": "refuse", "refuse": "refuse",
}  # fmt: skip
_CODE = re.compile(rf"(?<![0-9])[0-9]{{{answers.CODE_DIGITS}}}(?![0-9])")

_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>Crashcall</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>body{{font:1.2rem/1.5 system-ui;max-width:32rem;margin:auto;padding:1rem;
overflow-wrap:anywhere}}button{{font:inherit;width:100%;padding:1rem;margin:.4rem 0}}</style>
<h1>{heading}</h1><p dir="auto">{text}</p>{form}</html>"""
_FORM = """<form method="post"><button name="answer" value="acknowledge">Accept</button>
<button name="answer" value="refuse">We cannot go</button></form>"""
_PAGE_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'unsafe-inline'; form-action 'self'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Robots-Tag": "noindex",
}


async def _signed_form(request: Request, settings: AppSettings) -> dict[str, str]:
    """Twilio signs the URL that it was given, whatever a proxy has made of it since."""
    base, token = answers.public_url(settings), settings.twilio_auth_token
    form = {name: str(value) for name, value in (await request.form()).items()}
    query = request.scope["query_string"].decode("latin-1")
    url = f"{base}{request.scope['path']}" + (f"?{query}" if query else "")
    signature = request.headers.get("X-Twilio-Signature", "")
    if base and token and RequestValidator(token.get_secret_value()).validate(url, form, signature):
        return form
    log.warning("a callback was refused: check CRASHCALL_PUBLIC_URL and TWILIO_AUTH_TOKEN")
    raise HTTPException(403, "X-Twilio-Signature: does not match")


SignedForm = Annotated[dict[str, str], Depends(_signed_form)]


@router.post(answers.STATUS_PATH, status_code=204)
async def status(code: str, send_id: str, attempt: int, form: SignedForm, store: AppStore) -> None:
    error_code = form.get("ErrorCode", "")
    receipt = Receipt(
        attempt=attempt,
        status=form.get("MessageStatus") or form.get("CallStatus", ""),
        provider_id=form.get("MessageSid") or form.get("CallSid"),
        error_code=int(error_code) if error_code.isdecimal() else None,
    )
    await _queue(store, await _send(store, code, send_id), "receipt", receipt=receipt)


@router.post(answers.KEY_PATH)
async def key(code: str, send_id: str, form: SignedForm, store: AppStore) -> Response:
    send, digits = await _send(store, code, send_id), form.get("Digits", "")
    response = ElementTree.Element("Response")
    voice = {"language": send.voice_language or "en-US"}
    if kind := _KEYS.get(send.purpose, {}).get(digits):
        await _queue(store, send, kind, f"{form.get('CallSid')}/{send_id}")
        ElementTree.SubElement(response, "Say", voice).text = send.thanks
    else:  # with no action, the next key comes back here
        gather = ElementTree.SubElement(response, "Gather", numDigits="1", timeout="10")
        ElementTree.SubElement(gather, "Say", voice).text = send.text
    return _twiml(response)


@router.post(answers.REPLY_PATH)
async def reply(form: SignedForm, store: AppStore) -> Response:
    """Counts only with a crash's code, from a phone that was paged for that crash."""
    response, body = ElementTree.Element("Response"), form.get("Body", "")
    if not (code := _CODE.search(body)):
        return _twiml(response)  # no answer, or an auto-responder would never stop
    sends = await answers.sends_by_code(store, code[0])
    pages = [s for s in sends if s.purpose == "page" and s.address == form.get("From")]
    # Nothing but the word: "ok 123456 but we are 40 minutes away" needs a person to read it.
    kind = _WORDS.get(re.sub(r"\W", "", body.replace(code[0], "")).lower())
    if pages and kind:
        await _queue(store, pages[-1], kind, form.get("MessageSid"))
    elif pages:
        hint = "Not understood. Reply with only OK or NO, and the code."
        ElementTree.SubElement(response, "Message").text = hint
    return _twiml(response)


@router.api_route(answers.LINK_PATH, methods=["GET", "HEAD"])
async def show_link(code: str, secret: str, store: AppStore) -> Response:
    """Changes nothing: phones and mail scanners open links by themselves."""
    send = await _linked(store, code, secret)
    return await _obstacle(store, send) or _page("Can you take this crash?", send, _FORM)


@router.post(answers.LINK_PATH)
async def confirm_link(code: str, secret: str, request: Request, store: AppStore) -> Response:
    send, kind = await _linked(store, code, secret), (await request.form()).get("answer")
    if obstacle := await _obstacle(store, send):
        return obstacle
    if send is None or kind not in ("acknowledge", "refuse"):
        return _page("Press one of the buttons", send, _FORM, status=400)
    await _queue(store, send, kind)
    return _page("Refusal passed on" if kind == "refuse" else "Acceptance passed on", send)


async def _obstacle(store: Store, send: Send | None) -> Response | None:
    if send is None or (crash := await get_crash(store, send.crash_id)) is None:
        return _page("This link is wrong or has expired", None, status=404)
    if crash.status in ENDED:
        return _page(f"This crash is {crash.status}: do not go", None)
    taken = crash.status == "acknowledged" and crash.assigned_responder_id
    if taken and crash.assigned_responder_id != send.to.responder_id:
        return _page("A crew has already taken this crash", send)
    return None


async def _send(store: Store, code: str, send_id: str) -> Send:
    for send in await answers.sends_by_code(store, code):
        if send.send_id == send_id:
            return send
    raise HTTPException(404, "no such message")


async def _linked(store: Store, code: str, secret: str) -> Send | None:
    for send in await answers.sends_by_code(store, code):
        if send.secret and secrets.compare_digest(send.secret.encode(), secret.encode()):
            return send
    return None


async def _queue(
    store: Store,
    send: Send,
    kind: Any,
    action_id: str | None = None,
    receipt: Receipt | None = None,
) -> None:
    action = Action(
        id=action_id or secrets.token_hex(8),
        kind=kind,
        time=utc(time.time()),
        by=send.to.label,
        crash_id=send.crash_id,
        send_id=send.send_id,
        receipt=receipt,
    )
    pipe = store.pipeline()
    queue_action(pipe, action)
    await pipe.execute()


def _twiml(response: ElementTree.Element) -> Response:
    return Response(ElementTree.tostring(response, "unicode"), media_type="text/xml")


def _page(heading: str, send: Send | None, form: str = "", status: int = 200) -> Response:
    text = html.escape(send.text or "") if send else ""
    return HTMLResponse(_PAGE.format(heading=heading, text=text, form=form), status, _PAGE_HEADERS)
