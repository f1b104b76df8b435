"""Words a send from the newest state of its crash."""

import json
import secrets

from crashcall_notifier.rules.state import IncidentState
from crashcall_notifier.sending.channels import Outgoing
from crashcall_store import answers
from crashcall_store.records.actions import Evidence
from crashcall_store.records.incidents import Send
from crashcall_wording.facts import Situation
from crashcall_wording.phrasebook import Phrasebook, Speech

MAX_TEXT = 1600  # Twilio's limit, in UTF-16 units
_LINKED = ("page", "alert", "update", "help_is_coming")
_MUST_SAY_WHERE = (*_LINKED, "minor", "held")


class Composer:
    def __init__(self, phrasebook: Phrasebook, public_url: str | None, signed: bool) -> None:
        self._phrasebook = phrasebook
        self._public_url = public_url
        self._callback_url = public_url if signed else None

    def word(self, state: IncidentState, send: Send) -> Outgoing:
        """Also records on the send what was said."""
        crash = state.published()
        if send.channel == "webhook":
            send.text = f"crash.{send.event}"
            body = json.dumps({"type": send.text, "data": crash.model_dump(mode="json")})
            return Outgoing(send.model_copy(), body)
        spoken = send.channel == "voice"
        if send.purpose in _LINKED and not spoken:
            send.secret = send.secret or _secret_of(state, send)
        if send.purpose == "check_in":
            send.saw = Evidence.of(crash)
        callback_url = None if state.incident.callbacks_refused else self._callback_url
        speech = self._phrasebook.speak(
            Situation(crash, state.incident, send.to, state.unix_s),
            purpose=send.purpose,
            news=send.news,
            keys=callback_url is not None,
            code=state.incident.code if self._callback_url and send.channel == "sms" else None,
            link=send.secret and _url(self._public_url, answers.LINK_PATH, state, send),
        )
        text = speech.say("voice" if spoken else "text", send.news or send.purpose)
        send.text = _complete(text, send, speech)
        if speech.problem:
            state.notify_operator("template", f"{speech.problem}; English was sent instead.")
        takes_keys = spoken and send.purpose in ("page", "check_in")
        return Outgoing(
            send.model_copy(),
            send.text,
            subject=speech.values["subject"],
            voice=speech.voice,
            status_url=_url(callback_url, answers.STATUS_PATH, state, send),
            key_url=_url(callback_url if takes_keys else None, answers.KEY_PATH, state, send),
            vehicle_id=crash.vehicle_id,
            stepped_s=state.stepped_s,
        )


def _secret_of(state: IncidentState, send: Send) -> str:
    """One person has one link to a crash."""
    earlier = (other.secret for other in state.sends_to(send.to) if other.secret)
    return next(earlier, None) or secrets.token_hex(8)


def _url(base: str | None, path: str, state: IncidentState, send: Send) -> str | None:
    return base and base + path.format(
        code=state.incident.code, send_id=send.send_id, attempt=send.attempts, secret=send.secret
    )


def _complete(text: str, send: Send, speech: Speech) -> str:
    """Whatever a template does, the warnings, the position and the links arrive whole."""
    values, needed = speech.values, []
    if send.purpose in ("page", "update") and values["responding"] and not send.news:
        needed.append(values["warnings"])
    if values["lat"] and send.purpose in _MUST_SAY_WHERE and send.channel != "voice":
        needed += [values["place_warning"], f"{values['lat']},{values['lon']}", values["map_link"]]
    needed = [part for part in (*needed, values["link"]) if part]
    whole = " ".join([text, *(part for part in needed if part not in text)])
    if send.channel != "sms" or _units(whole) <= MAX_TEXT:
        return whole
    tail = " ".join(["...", *needed])[-MAX_TEXT // 2 :]
    head = text.encode("utf-16-le")[: 2 * (MAX_TEXT - _units(tail))].decode("utf-16-le", "ignore")
    return head.rsplit(" ", 1)[0] + tail


def _units(text: str) -> int:
    return len(text.encode("utf-16-le")) // 2
