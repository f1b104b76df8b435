"""Whether our messages are getting through to a crew."""

from crashcall_notifier.rules.state import IncidentState
from crashcall_store.records.handling import Crew
from crashcall_store.records.incidents import Send


def is_out_of_reach(state: IncidentState, crew: Crew) -> bool:
    """Its page has failed or, once it has said that it is going, its latest update has."""
    incident, sends = state.incident, state.sends_to(crew.to)
    if incident.help:
        since = crew.trip.batch if crew.trip else 0
        return _all_failed([s for s in sends if s.purpose == "update" and s.batch > since])
    pages = [send for send in sends if send.purpose == "page"]
    out_of_time = incident.phase == "acknowledged" and (
        incident.timers.get("page", float("inf")) <= state.now_s
    )
    return _all_failed(pages) or (out_of_time and not any(map(_got_through, _latest(pages))))


def _all_failed(sends: list[Send]) -> bool:
    return bool(sends) and all(s.state in ("failed", "unanswered") for s in _latest(sends))


def _latest(sends: list[Send]) -> list[Send]:
    return list({send.channel: send for send in sends}.values())


def _got_through(send: Send) -> bool:
    return send.state == "delivered" or (send.state == "sent" and send.channel != "voice")
