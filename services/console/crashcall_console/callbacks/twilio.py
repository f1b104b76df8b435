"""Twilio's signed callbacks: receipts, keys pressed on a call, and texted replies."""

import logging
from typing import Annotated
from xml.etree import ElementTree

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from twilio.request_validator import RequestValidator

from crashcall_console.callbacks.answering import AppPhrasebook, is_confirmed, queue, read_present
from crashcall_console.dependencies import AppSettings, AppStore
from crashcall_store import answers, incidents
from crashcall_store.connection import Store
from crashcall_store.records.actions import ActionKind, Evidence, Receipt
from crashcall_store.records.incidents import Send
from crashcall_wording import replies
from crashcall_wording.phrasebook import Phrasebook

log = logging.getLogger(__name__)

router = APIRouter()

_KEYS: dict[str, dict[str, ActionKind]] = {
    "page": {"1": "acknowledge", "2": "refuse"},
    "check_in": {"1": "cancel", "2": "send_now"},
}
# For each page, or an auto-responder and we would never stop. One with a code is likely a person's.
_HINTS_WITHOUT_A_CODE, _HINTS_WITH_A_CODE = 1, 5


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
    await queue(store, await _send(store, code, send_id), "receipt", receipt=receipt)


@router.post(answers.KEY_PATH)
async def key(
    code: str, send_id: str, form: SignedForm, store: AppStore, phrasebook: AppPhrasebook
) -> Response:
    call, confirmed = await _send(store, code, send_id), True
    if kind := _KEYS.get(call.purpose, {}).get(form.get("Digits", "")):
        action = await queue(store, call, kind, f"{form.get('CallSid')}/{send_id}", saw=call.saw)
        confirmed = await is_confirmed(store, action)
    present = await read_present(store, phrasebook, call)
    response = parent = ElementTree.Element("Response")
    counting = present.situation.incident.phase == "countdown"
    still_asked = (
        counting if call.purpose == "check_in" else present.standing in ("asked", "calling")
    )
    if kind is None and still_asked:  # with no action, the next key comes back here
        parent = ElementTree.SubElement(response, "Gather", numDigits="1", timeout="10")
        text = phrasebook.speak(present.situation, keys=True).say("voice", call.purpose)
    else:
        text = present.answer(confirmed)
    ElementTree.SubElement(parent, "Say", present.speech.voice).text = text
    return _twiml(response)


@router.post(answers.REPLY_PATH)
async def reply(form: SignedForm, store: AppStore, phrasebook: AppPhrasebook) -> Response:
    """Counts only with a crash's code, from a phone that was paged for that crash."""
    response = ElementTree.Element("Response")
    if text := await _answer_reply(store, phrasebook, form):
        ElementTree.SubElement(response, "Message").text = text
    return _twiml(response)


async def _answer_reply(store: Store, phrasebook: Phrasebook, form: dict[str, str]) -> str | None:
    body, phone, sid = form.get("Body", ""), form.get("From", ""), form.get("MessageSid")
    code, named = await _page_named_in(store, body, phone)
    if (page := named or await _last_page(store, phone)) is None:
        return None
    languages = (phrasebook.language(page.to.language), phrasebook.english)
    before = await read_present(store, phrasebook, page)
    if named and (kind := replies.meaning_of(body, code, languages)):
        action = await queue(store, page, kind, sid, saw=Evidence.of(before.situation.crash))
        confirmed = await is_confirmed(store, action)
        return (await read_present(store, phrasebook, page)).answer(confirmed)
    if not await _may_hint(store, page, with_a_code=named is not None):
        return None
    await queue(store, page, "remark", sid, text=replies.remark_of(body))
    open_to_them = before.standing in ("asked", "declined", "yours", "calling")
    return before.speech.say("answer", "unclear") if open_to_them else before.answer(True)


async def _page_named_in(store: Store, body: str, phone: str) -> tuple[str, Send | None]:
    line = answers.line_of(phone)
    for code in replies.codes_in(body):
        for send in reversed(await answers.sends_by_code(store, code)):
            written = (send.purpose, send.channel) == ("page", "sms")
            if written and answers.line_of(send.address) == line:
                return code, send
    return "", None


async def _last_page(store: Store, phone: str) -> Send | None:
    crash_id, _, send_id = (await store.get(answers.last_page_key(phone)) or b"").partition(b"/")
    stored = await store.hget(incidents.sends_key(crash_id.decode()), send_id)
    return Send.model_validate_json(stored) if stored else None


async def _may_hint(store: Store, page: Send, with_a_code: bool) -> bool:
    key = f"{incidents.PREFIX}hints:{page.reference}/{with_a_code:d}"
    given, _ = await store.pipeline().incr(key).expire(key, answers.PAGE_KEPT_S).execute()
    return bool(given <= (_HINTS_WITH_A_CODE if with_a_code else _HINTS_WITHOUT_A_CODE))


async def _send(store: Store, code: str, send_id: str) -> Send:
    for send in await answers.sends_by_code(store, code):
        if send.send_id == send_id:
            return send
    raise HTTPException(404, "no such message")


def _twiml(response: ElementTree.Element) -> Response:
    return Response(ElementTree.tostring(response, "unicode"), media_type="text/xml")
