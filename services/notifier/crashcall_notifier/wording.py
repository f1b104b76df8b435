"""Words a send from the newest state of its crash."""

import json
import logging
import secrets
from typing import Any

from crashcall_notifier.case import Case, Incident
from crashcall_notifier.channels import Letter
from crashcall_notifier.facts import facts_of
from crashcall_notifier.phrasebook import Phrasebook, load_phrasebooks
from crashcall_notifier.policy import Policy
from crashcall_runtime import answers
from crashcall_runtime.errors import UserError
from crashcall_runtime.incidents import Recipient, Send
from crashcall_schemas.base import utc
from crashcall_schemas.events import CrashEvent, Location
from crashcall_schemas.registry import Vehicle

log = logging.getLogger(__name__)

MAX_TEXT = 1600  # Twilio's limit, in UTF-16 units
_MUST_SAY_WHERE = ("page", "alert", "update")


class Wording:
    def __init__(self, policy: Policy, public_url: str | None, takes_callbacks: bool) -> None:
        self._public_url = public_url
        self._callback_url = public_url if takes_callbacks else None
        self._built_in = Phrasebook()
        self._books = load_phrasebooks(policy.templates_dir, self._built_in)
        if (default := self._book_of(policy.language)) is None:
            raise UserError(f"language: templates_dir has no {policy.language}.toml")
        self._default = default
        for book in self._books.values():
            self._try_out(book, policy)

    def word(self, case: Case, send: Send) -> Letter:
        """Also records on the send what was said."""
        if send.channel == "webhook":
            send.text = f"crash.{send.event}"
            crash = case.published().model_dump(mode="json")
            return Letter(send.model_copy(), json.dumps({"type": send.text, "data": crash}))
        if send.purpose == "page" and send.channel != "voice":
            send.secret = send.secret or secrets.token_hex(8)
        book = self._book_of(send.to.language) or self._default
        try:
            return self._letter(book, case, send)
        except Exception as error:  # a fleet's template must never stop an alert
            log.error("%s failed, so the built-in wording is used: %r", book.file, error)
            case.tell_operator("template", f"{book.file.name} failed; English was sent instead.")
            return self._letter(self._built_in, case, send)

    def _book_of(self, language: str | None) -> Phrasebook | None:
        tag = (language or "").lower()
        return self._books.get(tag) or self._books.get(tag.partition("-")[0])

    def _letter(self, book: Phrasebook, case: Case, send: Send) -> Letter:
        status_url = self._url(self._callback_url, answers.STATUS_PATH, case, send)
        key_url = None
        if send.channel == "voice" and send.purpose in ("page", "check_in"):
            key_url = self._url(self._callback_url, answers.KEY_PATH, case, send)
        values = book.with_parts(facts_of(case, send) | self._ways_to_answer(case, send))
        text = book.say("voice" if send.channel == "voice" else "text", send.purpose, values)
        if not text:
            raise ValueError(f"{send.purpose} is empty")
        send.text = text if send.channel == "voice" else _fit(text, send, values)
        if key_url:
            send.thanks, send.voice_language = values["thanks"], book.voice_language
        return Letter(
            send.model_copy(),
            send.text,
            values["subject"],
            book.voice_language,
            status_url,
            key_url,
        )

    def _ways_to_answer(self, case: Case, send: Send) -> dict[str, Any]:
        by_text = self._callback_url and send.channel == "sms"
        return {
            "keys": self._callback_url is not None,
            "code": case.incident.code if by_text else None,
            "link": send.secret and self._url(self._public_url, answers.LINK_PATH, case, send),
        }

    @staticmethod
    def _url(base: str | None, path: str, case: Case, send: Send) -> str | None:
        return base and base + path.format(
            code=case.incident.code, send_id=send.send_id, attempt=send.attempts, secret=send.secret
        )

    def _try_out(self, book: Phrasebook, policy: Policy) -> None:
        """A mistake in a template should show at start-up, not at a crash."""
        case = _sample_case(policy)
        send = case.add_send("sms", "", Recipient(role="crew"), "page")
        where = "parts"
        try:
            values = book.with_parts(facts_of(case, send) | self._ways_to_answer(case, send))
            for section in ("text", "voice"):
                for key in book.keys(section):
                    where = f"{section}.{key}"
                    book.say(section, key, values)
        except Exception as error:
            raise UserError(f"{book.file}: {where}: {error}") from None


def _fit(text: str, send: Send, values: dict[str, Any]) -> str:
    """Whatever a template does, the position and the links arrive whole."""
    needed = [values["link"]] if values["link"] and values["link"] in text else []
    if values["lat"] and send.purpose in _MUST_SAY_WHERE:
        needed = [f"{values['lat']},{values['lon']}", values["map_link"], *needed]
    whole = " ".join([text, *(part for part in needed if part not in text)])
    if send.channel != "sms" or len(whole.encode("utf-16-le")) <= 2 * MAX_TEXT:
        return whole
    tail = " ".join(["...", *needed])
    head = text.encode("utf-16-le")[: 2 * (MAX_TEXT - len(tail))].decode("utf-16-le", "ignore")
    return head.rsplit(" ", 1)[0] + tail


def _sample_case(policy: Policy) -> Case:
    crash = CrashEvent(
        crash_id="sample",
        vehicle_id="sample",
        time=utc(0),
        severity="severe",
        delta_v_kmh=50,
        direction="front",
        peak_g=30,
        occupants=1,
        location=Location(lat=1, lon=1, accuracy_m=5, road="road", place="place"),
    )
    vehicle = Vehicle(vehicle_id="sample", driver="driver", plate="plate")
    return Case(crash, Incident(code="0", vehicle=vehicle, severity="severe"), [], policy, 0)
