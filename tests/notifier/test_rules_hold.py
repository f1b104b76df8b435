"""Random shifts against the pure rules. After every step, three rules are checked from outside:
by the published crash, the words that reached each phone, and what the test itself has done.

`SHIFTS=3000` makes it go deeper."""

import os
import random
import re

import pytest

from crashcall_notifier.rules import acceptance, escalation, evidence, lifecycle, news, updates
from crashcall_schemas.base import utc
from crashcall_schemas.distance import distance_m
from crashcall_schemas.events import ENDED
from crashcall_store.records.actions import Evidence
from tests.notifier.shift import ETA_S, Shift
from tests.notifier.world import CREWS, DESK, FAMILY, FIRST, OWNER

PHONES = {crew.phone: crew for crew in CREWS}
CREW_IDS = [crew.responder_id for crew in CREWS]
DISPATCHED = ("confirmed", "notified", "acknowledged")


MOVES = []


def move(weight, **choices):
    """Something that can happen, how often, and the values that each argument is drawn from."""

    def register(method):
        MOVES.extend(weight * [(method, choices)])
        return method

    return register


class Walk:
    def __init__(self, severity):
        self.shift = Shift(severity=severity).look()
        self.views = [Evidence.of(self.shift.crash)]  # each state that a person could have seen
        self.last_word_s = self.shift.now_s  # of anyone who could be taken to hold the crash
        self.said_going = False
        self.attended = {}  # phone → how many texts it had when its job ended
        self.may_be_ended = False  # someone who saw the latest state has ended it

    def _new_evidence(self):
        self.views.append(Evidence.of(self.shift.crash))
        self.may_be_ended = False

    @move(1)
    def it_gets_worse(self):
        shift = self.shift
        shift.wait(3)
        raised = utc(shift.now_s - 1)
        shift.change(severity="severe", impacts=shift.crash.impacts + 1, raised_unit_time=raised)
        self._new_evidence()
        assert shift.crash.status in DISPATCHED, "rule 2"

    @move(1)
    def the_driver_asks_for_help(self):
        self.shift.wait(3)
        self.shift.press("send_now", ago_s=1)
        self._new_evidence()
        assert self.shift.crash.status in DISPATCHED, "rule 2"

    @move(1, late=[True, True, False])
    def the_driver_cancels(self, late):
        shift = self.shift
        stale = late and shift.crash.raised_unit_time
        self.may_be_ended |= not stale
        shift.press("cancel", ago_s=shift.now_s - stale.timestamp() + 1 if stale else 0)

    @move(1, kind=["cancel", "close"], late=[True, True, False])
    def an_operator_ends_it(self, kind, late):
        saw = self.views[0 if late else -1]
        self.may_be_ended |= saw == self.views[-1]
        self.shift.operator(kind, saw=saw)

    @move(2, kind=["acknowledge", "seen", "reassign", "retry", "outside_help"])
    def an_operator_acts(self, kind):
        self.said_going |= kind == "outside_help"
        self._word_of(kind in ("acknowledge", "outside_help"))
        self.shift.operator(kind)

    @move(1, kind=["going", "reassign"], crew=CREW_IDS)
    def an_operator_names_a_crew(self, kind, crew):
        self.said_going |= kind == "going"
        self._word_of(kind == "going")
        self.shift.operator(kind, responder_id=crew)

    @move(2)
    def the_crew_that_is_paged_accepts(self):
        ids = {crew.responder_id: crew.phone for crew in CREWS}
        self.a_phone_answers(ids.get(self.shift.crash.assigned_responder_id, FIRST), "acknowledge")

    @move(3, phone=[*PHONES, DESK], kind=[*2 * ["acknowledge", "refuse"], "arrived", "clear"])
    def a_phone_answers(self, phone, kind):
        self.said_going |= kind == "acknowledge" and phone != DESK
        self.may_be_ended |= kind == "clear"
        self._word_of(self.shift.answer(phone, kind) and kind == "acknowledge")

    @move(4, crew=CREW_IDS, north_m=[0, 0, 500, 3000, 9000], available=[True, True, False])
    def a_crew_reports(self, crew, north_m, available):
        self.shift.wait(1)
        self.shift.report(crew, north_m=north_m, available=available)

    @move(2, north_m=[0, 100, 500, 3000], moving=[True, False, False])
    def the_place_changes(self, north_m, moving):
        self._word_of(self.shift.crash.status == "acknowledged")  # it is given more time
        self.shift.move(north_m, moving=moving)

    @move(1, north_m=[20, 500, 3000], fastest=CREW_IDS)
    def an_operator_corrects_the_place(self, north_m, fastest):
        self._word_of(self.shift.crash.status == "acknowledged")
        self.shift.etas_s = {fastest: ETA_S / 2}
        self.shift.give_place(north_m)

    @move(1, note=["Two hurt", "Fuel leak"])
    def an_operator_tells_the_crew(self, note):
        self.shift.change(note=note)

    @move(2, phone=[*PHONES, DESK, FAMILY], fault=[None, None, None, "down", "refused"])
    def the_provider_changes(self, phone, fault):
        self.shift.faults[phone] = fault

    @move(5, seconds=[5, 30, 61, 61, 600, 1500])
    def time_passes(self, seconds):
        self.shift.wait(seconds)

    def _word_of(self, counts):
        self.last_word_s = self.shift.now_s if counts else self.last_word_s

    def someone_holds_an_open_crash(self):
        shift, crash, policy = self.shift, self.shift.crash, self.shift.policy
        pages = [send.created.timestamp() for send in shift.sends if send.purpose == "page"]
        if not pages or crash.status not in DISPATCHED or crash.arrived_at:
            return
        if shift.incident.phase == "noted":  # it was called off, and has become a light knock
            return
        if crash.status == "acknowledged":
            allowed_s = max(acceptance.UNKNOWN_ETA_S, ETA_S) + policy.overdue_s
            assert shift.now_s - self.last_word_s <= allowed_s, "rule 1"
        elif not any(shift.faults.values()):  # a page that is still waiting is not made twice
            tried = [s.updated.timestamp() for s in shift.sends if s.purpose == "page"]
            allowed_s = escalation.MAX_REST_S + policy.acknowledge_s
            assert shift.now_s - max(tried) <= allowed_s, "rule 1"

    def a_decision_covers_only_what_its_maker_saw(self):
        crash = self.shift.crash
        decided = crash.status in ENDED and not self.shift.incident.cancel.automatic
        assert self.may_be_ended or not decided, "rule 2"

    def nobodys_last_message_is_false(self):
        shift = self.shift
        for phone in (FAMILY, OWNER, DESK, *PHONES):
            texts = shift.texts[phone]
            assert self.said_going or not any("on its way" in text for text in texts), "rule 3"
            if texts and not (self._is_out_of_reach(phone) or self._has_done_its_job(phone)):
                assert _is_true(texts[-1], phone, shift), f"rule 3: {texts[-1]}"
        ringing = [s for s in shift.sends if (s.channel, s.state) == ("voice", "sent")]
        pages = [call for call in ringing if call.purpose in ("page", "check_in")]
        assert shift.crash.status not in ENDED or all(call.hang_up for call in pages), "rule 3"

    def _has_done_its_job(self, phone):
        """A crew that was on scene to the end needs no text to know it."""
        incident, count = self.shift.incident, len(self.shift.texts[phone])
        if incident.phase == "closed" and self.shift.crash.arrived_at and incident.help.by:
            self.attended[incident.help.by.phone] = len(self.shift.texts[incident.help.by.phone])
        return self.attended.get(phone) == count

    def _is_out_of_reach(self, phone):
        fates = [s.state for s in self.shift.sends if (s.address, s.channel) == (phone, "sms")]
        return "pending" in fates or [f for f in fates if f != "withdrawn"][-1] == "failed"


def _is_true(text, phone, shift):
    crash, crew = shift.crash, PHONES.get(phone)
    active = shift.incident.phase in ("confirmed", "acknowledged")
    helped = bool(crash.accepted_at or crash.arrived_at)
    own = crew and crew.responder_id in (crash.assigned_responder_id, crash.delayed_responder_id)
    if "Do not go" in text or "STAND DOWN" in text:
        return not own if crew else not active
    if "was closed" in text or "has been closed" in text:
        return not active
    if crew and not (active and (own or not helped)):
        return False
    return (crew or _says_how_help_stands(text, crash, active)) and _says_where(text, crew, shift)


def _says_how_help_stands(text, crash, active):
    if named := re.search(r"on its way(?:: Crew (\d))?", text):
        expected = named[1] and f"crew-{named[1]}"
        going = active and crash.accepted_at and not crash.arrived_at
        return going and crash.assigned_responder_id == expected
    if "Help arrived" in text:
        return crash.arrived_at is not None
    if "No ambulance" in text:
        return not active
    return active and not (crash.accepted_at or crash.arrived_at)


def _says_where(text, crew, shift):
    crash = shift.crash
    stays_away = crew and crew.responder_id in shift.incident.paging.refused
    if "update" in shift.incident.timers or crash.location.moving or stays_away:
        return True
    if (crew and crash.arrived_at) or crash.status in (*ENDED, "countdown"):
        return True
    said = tuple(map(float, re.search(r"\?q=([\d.]+),([\d.]+)", text).groups()))
    near = distance_m(said, (crash.location.lat, crash.location.lon)) < 2 * updates.MOVED_M
    return near and "still moving" not in text


def walk(seed, steps=40):
    """A failure lists the moves that led to it."""
    draw, moves = random.Random(seed), []
    machine = Walk(draw.choice(["severe", "severe", "moderate", "minor"]))
    try:
        for method, choices in draw.choices(MOVES, k=steps):
            arguments = {name: draw.choice(values) for name, values in choices.items()}
            moves.append(f"{method.__name__}({arguments})")
            method(machine, **arguments)
            machine.someone_holds_an_open_crash()
            machine.a_decision_covers_only_what_its_maker_saw()
            machine.nobodys_last_message_is_false()
    except AssertionError as error:
        error.add_note("\n".join([f"seed {seed}", *moves]))
        raise


def walk_all():
    for seed in range(int(os.environ.get("SHIFTS", 60))):
        walk(seed)


def test_the_rules_hold_through_random_shifts():
    walk_all()


@pytest.mark.parametrize(
    ("rule_number", "switch_off"),
    [
        (1, lambda patch: patch.delitem(lifecycle.TRANSITIONS, ("acknowledged", "overdue"))),
        (2, lambda patch: patch.setattr(evidence, "covers", lambda *_: True)),
        (3, lambda patch: patch.setattr(news, "bring_up_to_date", lambda _: None)),
        (3, lambda patch: patch.setattr(updates, "send_if_due", lambda *_: None)),
    ],
    ids=["overdue", "what its maker saw", "news", "corrections"],
)
def test_they_are_seen_to_break_with_one_switched_off(monkeypatch, rule_number, switch_off):
    switch_off(monkeypatch)
    with pytest.raises(AssertionError, match=f"rule {rule_number}"):
        walk_all()
