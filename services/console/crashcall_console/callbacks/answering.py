"""What keys, replies and links share: an answer is queued for the notifier, which alone decides
what follows, and is then answered from the state that results."""

import asyncio
import secrets
import time
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request

from crashcall_schemas.base import utc
from crashcall_store import incidents
from crashcall_store.connection import Store
from crashcall_store.crashes import get_crash
from crashcall_store.records.actions import Action, ActionKind
from crashcall_store.records.handling import Standing
from crashcall_store.records.incidents import Send
from crashcall_store.records.standing import KEEPS_A_CREW_AWAY, standing_of
from crashcall_wording.facts import Situation
from crashcall_wording.phrasebook import Phrasebook, Speech
from crashcall_wording.settings import WordingSettings

PATIENCE_S = 4.0  # Twilio waits 15 s, and a caller less
_LOOK_EVERY_S = 0.03


async def _phrasebook(request: Request) -> Phrasebook:
    state = request.app.state
    if not hasattr(state, "phrasebook"):
        state.phrasebook = Phrasebook(WordingSettings.among(state.settings))
    phrasebook: Phrasebook = state.phrasebook
    return phrasebook


AppPhrasebook = Annotated[Phrasebook, Depends(_phrasebook)]


@dataclass(frozen=True)
class Present:
    """How a send's crash stands now for its recipient."""

    situation: Situation
    standing: Standing
    speech: Speech

    def answer(self, confirmed: bool) -> str:
        incident = self.situation.incident
        if not confirmed and self.standing not in KEEPS_A_CREW_AWAY:
            return self.speech.say("answer", "passed_on")
        if incident.phase == "countdown" and self.standing == "noted":
            return self.speech.say("answer", "counting")
        holds_it = self.speech.values["taken_over"] and self.situation.to.role == "dispatch"
        return self.speech.say("answer", "taken_over" if holds_it else self.standing)


async def read_present(store: Store, phrasebook: Phrasebook, send: Send) -> Present:
    crash = await get_crash(store, send.crash_id)
    if crash is None or (incident := await incidents.get_incident(store, send.crash_id)) is None:
        raise HTTPException(404, "no such crash")
    standing = standing_of(incident, send.to)
    if standing in ("asked", "declined"):
        holder = await store.hget(incidents.RESERVATIONS, send.to.responder_id or "")
        standing = standing if holder in (None, send.crash_id.encode()) else "not_yours"
    situation = Situation(crash, incident, send.to, time.time())
    speech = phrasebook.speak(situation, standing=standing, code=incident.code)
    return Present(situation, standing, speech)


async def queue(
    store: Store, send: Send, kind: ActionKind, action_id: str | None = None, **fields: Any
) -> Action:
    action = Action(
        id=action_id or secrets.token_hex(8),
        kind=kind,
        time=utc(time.time()),
        by=send.to.label,
        crash_id=send.crash_id,
        send_id=send.send_id,
        **fields,
    )
    pipe = store.pipeline()
    incidents.queue_action(pipe, action)
    await pipe.execute()
    return action


async def is_confirmed(store: Store, action: Action) -> bool:
    """Waits a little for the notifier to act on it. If that is away, the action stays queued."""
    assert action.crash_id
    until_s = time.monotonic() + PATIENCE_S
    while time.monotonic() < until_s:
        await asyncio.sleep(_LOOK_EVERY_S)
        incident = await incidents.get_incident(store, action.crash_id)
        if incident and action.identity in incident.handled:
            return True
    return False
