"""Incidents as the first release stored them carry on, and nobody is told anything twice."""

import json

import pytest

from crashcall_store.records.incidents import Send
from crashcall_store.records.stored_incidents import parse_incident
from tests.notifier.shift import ETA_S, START_S, Shift
from tests.notifier.world import DESK, FAMILY, FIRST, OWNER, SECOND

HERE = "42.50630,1.52180 https://maps.google.com/?q=42.50630,1.52180"
PEOPLE = {
    FIRST: {"role": "crew", "name": "Crew 1", "phone": FIRST, "responder_id": "crew-1"},
    FAMILY: {"role": "family", "name": "Family 1", "phone": FAMILY},
    OWNER: {"role": "owner", "name": "Owner 1", "phone": OWNER},
}
CREW = {"responder_id": "crew-1", "to": PEOPLE[FIRST], "eta_s": ETA_S, "exclusive": True}
ALERTS = [(FIRST, "page"), (FAMILY, "alert")]
PAGING = {"tried": ["crew-1"], "pages": {"crew-1": 1}}
DISPATCHED = {"told_position": [42.5063, 1.5218], "reached": True, "batches": 1, "paging": PAGING}


def carried_on(phase, sent, severity="severe", timers=(), text=HERE, state="delivered", **fields):
    shift = Shift(severity=severity)
    usual = {"crash_id": "c1", "channel": "sms", "created": START_S, "updated": START_S}
    shift.sends = [
        Send(send_id=str(n), address=to, to=PEOPLE[to], purpose=purpose, state=state, **usual)
        for n, (to, purpose) in enumerate(sent, start=1)
    ]
    for send in shift.sends if state != "pending" else ():
        send.attempts, send.text = 1, text
    stored = {"code": "123456", "vehicle": {"vehicle_id": "van-1"}, "severity": severity}
    stored |= {"phase": phase, "timers": dict(timers), "stood_down_batch": 0, "updates": 0}
    shift.incident = parse_incident(json.dumps(stored | fields).encode(), shift.sends)
    return shift.look()


@pytest.mark.parametrize(
    ("phase", "sent", "fields"),
    [
        ("noted", [(OWNER, "minor")], {"severity": "minor"}),
        ("countdown", [], {"severity": "moderate", "timers": {"countdown": START_S + 9}}),
        ("confirmed", ALERTS, DISPATCHED | {"crew": CREW, "timers": {"page": START_S + 9}}),
        ("acknowledged", [*ALERTS, (FAMILY, "help_is_coming")], DISPATCHED | {"crew": CREW}),
        ("cancelled", [*ALERTS, (FIRST, "stand_down"), (FAMILY, "stand_down")], DISPATCHED),
        ("closed", ALERTS, DISPATCHED),
    ],
)
def test_the_upgrade_itself_sends_nothing(phase, sent, fields):
    shift = carried_on(phase, sent, **fields)
    assert (shift.incident.phase, len(shift.sends), shift.commands) == (phase, len(sent), [])


def test_queued_sends_leave_and_paging_goes_on():
    timers = {"page": START_S + 9}
    shift = carried_on("confirmed", ALERTS, timers=timers, state="pending", crew=CREW, **DISPATCHED)
    shift.wait(9)
    assert [len(shift.texts[phone]) for phone in (FIRST, FAMILY, SECOND)] == [1, 1, 1]


def test_a_crew_that_had_accepted_is_followed_from_now_on():
    sent = [*ALERTS, (FAMILY, "help_is_coming")]
    shift = carried_on("acknowledged", sent, crew=CREW, acknowledged_by="Crew 1", **DISPATCHED)
    assert shift.crash.accepted_at
    shift.wait(ETA_S + shift.policy.overdue_s)
    assert (shift.pages(DESK), "delayed" in shift.texts[FAMILY][-1]) == (1, True)


def test_a_family_that_was_left_with_a_wrong_place_gets_the_right_one():
    shift = carried_on("confirmed", ALERTS, text="-25.28000,57.63000", crew=CREW, **DISPATCHED)
    assert HERE in shift.texts[FAMILY][-1]
