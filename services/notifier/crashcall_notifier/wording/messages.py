"""Words a send from the newest state of its crash."""

import json
import logging
import secrets
from typing import Any

from crashcall_notifier.rules.state import Incident, IncidentState
from crashcall_notifier.sending.channels import Outgoing
from crashcall_notifier.settings import Policy
from crashcall_notifier.wording.facts import facts_of
from crashcall_notifier.wording.languages import Templates, load_languages
from crashcall_runtime.errors import UserError
from crashcall_schemas.base import utc
from crashcall_schemas.events import CrashEvent, Location
from crashcall_schemas.registry import Vehicle
from crashcall_store import answers
from crashcall_store.records.incidents import Recipient, Send

log = logging.getLogger(__name__)

MAX_TEXT = 1600  # Twilio's limit, in UTF-16 units
_MUST_SAY_WHERE = ("page", "alert", "update")


class Wording:
    def __init__(self, policy: Policy, public_url: str | None, takes_callbacks: bool) -> None:
        self._public_url = public_url
        self._callback_url = public_url if takes_callbacks else None
        self._built_in = Templates()
        self._languages = load_languages(policy.templates_dir, self._built_in)
        if (default := self._templates_of(policy.language)) is None:
            raise UserError(f"language: templates_dir has no {policy.language}.toml")
        self._default = default
        for templates in self._languages.values():
            self._try_out(templates, policy)

    def word(self, state: IncidentState, send: Send) -> Outgoing:
        """Also records on the send what was said."""
        if send.channel == "webhook":
            send.text = f"crash.{send.event}"
            crash = state.published().model_dump(mode="json")
            return Outgoing(send.model_copy(), json.dumps({"type": send.text, "data": crash}))
        if send.purpose == "page" and send.channel != "voice":
            send.secret = send.secret or secrets.token_hex(8)
        templates = self._templates_of(send.to.language) or self._default
        try:
            return self._outgoing(templates, state, send)
        except Exception as error:  # a fleet's template must never stop an alert
            log.error("%s failed, so the built-in wording is used: %r", templates.file, error)
            state.notify_operator(
                "template", f"{templates.file.name} failed; English was sent instead."
            )
            return self._outgoing(self._built_in, state, send)

    def _templates_of(self, language: str | None) -> Templates | None:
        tag = (language or "").lower()
        return self._languages.get(tag) or self._languages.get(tag.partition("-")[0])

    def _outgoing(self, templates: Templates, state: IncidentState, send: Send) -> Outgoing:
        status_url = self._url(self._callback_url, answers.STATUS_PATH, state, send)
        key_url = None
        if send.channel == "voice" and send.purpose in ("page", "check_in"):
            key_url = self._url(self._callback_url, answers.KEY_PATH, state, send)
        values = templates.with_parts(facts_of(state, send) | self._ways_to_answer(state, send))
        text = templates.say("voice" if send.channel == "voice" else "text", send.purpose, values)
        if not text:
            raise ValueError(f"{send.purpose} is empty")
        send.text = text if send.channel == "voice" else _fit(text, send, values)
        if key_url:
            send.thanks, send.voice_language = values["thanks"], templates.voice_language
        return Outgoing(
            send.model_copy(),
            send.text,
            values["subject"],
            templates.voice_language,
            status_url,
            key_url,
        )

    def _ways_to_answer(self, state: IncidentState, send: Send) -> dict[str, Any]:
        by_text = self._callback_url and send.channel == "sms"
        return {
            "keys": self._callback_url is not None,
            "code": state.incident.code if by_text else None,
            "link": send.secret and self._url(self._public_url, answers.LINK_PATH, state, send),
        }

    @staticmethod
    def _url(base: str | None, path: str, state: IncidentState, send: Send) -> str | None:
        return base and base + path.format(
            code=state.incident.code,
            send_id=send.send_id,
            attempt=send.attempts,
            secret=send.secret,
        )

    def _try_out(self, templates: Templates, policy: Policy) -> None:
        """A mistake in a template should show at start-up, not at a crash."""
        state = _sample_state(policy)
        send = state.add_send("sms", "", Recipient(role="crew"), "page")
        where = "parts"
        try:
            values = templates.with_parts(facts_of(state, send) | self._ways_to_answer(state, send))
            for section in ("text", "voice"):
                for key in templates.keys(section):
                    where = f"{section}.{key}"
                    templates.say(section, key, values)
        except Exception as error:
            raise UserError(f"{templates.file}: {where}: {error}") from None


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


def _sample_state(policy: Policy) -> IncidentState:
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
    return IncidentState(
        crash, Incident(code="0", vehicle=vehicle, severity="severe"), [], policy, 0
    )
