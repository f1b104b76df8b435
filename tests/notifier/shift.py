"""The pure rules around one crash, with a provider and a clock that are only variables."""

import itertools
from collections import defaultdict

from crashcall_notifier.rules import send_states, step
from crashcall_notifier.rules.outcomes import Accepted, Failure
from crashcall_notifier.rules.state import IncidentState
from crashcall_notifier.sending.composing import Composer
from crashcall_notifier.settings import Policy
from crashcall_schemas.base import utc
from crashcall_store.records.actions import Action, Evidence, Receipt
from crashcall_store.records.handling import Crew, Incident
from crashcall_store.records.incidents import Recipient
from crashcall_wording.phrasebook import Phrasebook
from tests.notifier import world

START_S = 1_800_000_000
ETA_S = 240
_COMPOSER = Composer(Phrasebook(Policy()), "https://crashcall.example.org", True)
_FAILURES = {"down": Failure("unreachable", "down"), "refused": Failure("permanent", "refused")}


class Shift:
    def __init__(self, policy=None, **fields):
        self.policy, self.now_s = policy or Policy(), START_S
        located = {"status": "located", "located_at": utc(START_S), "location": world.SITE}
        self.crash = world.crash_at(START_S, **{"crash_id": "c1"} | located | fields)
        self.incident = Incident(code="123456", vehicle=world.VEHICLE, severity=self.crash.severity)
        self.sends, self.signals, self.later_crashes, self.alike = [], [], [], 0
        self.positions, self.etas_s, self.faults = {}, {}, {}  # by responder id, twice; by phone
        self.texts, self.commands, self.notices = defaultdict(list), [], []
        self._ids = itertools.count()

    def look(self, action=None):
        self._decide(lambda state: step.step(state, action))
        self._run()
        return self

    def change(self, **fields):
        self.crash = self.crash.model_copy(update=fields)
        self.look()

    def move(self, north_m, **fields):
        lat = world.SITE.lat + north_m / 111_195
        self.change(location=world.SITE.model_copy(update={"lat": lat} | fields))

    def give_place(self, north_m):
        self.move(north_m, given_by="operator-1", given_at=utc(self.now_s))

    def operator(self, kind, **fields):
        self.look(self._action(kind, "operator-1", **{"saw": Evidence.of(self.crash)} | fields))

    def answer(self, phone, kind):
        """False if no page has reached that phone."""
        pages = [s for s in self.sends if (s.address, s.purpose) == (phone, "page")]
        if not (heard := [s for s in pages if s.state in ("sent", "delivered")]):
            return False
        page, saw = heard[-1], Evidence.of(self.crash)
        self.look(self._action(kind, page.to.label, send_id=page.send_id, saw=saw))
        return True

    def press(self, kind, ago_s=0, **fields):
        usual = {"unit_time": utc(self.now_s - ago_s), "impact_time": self.crash.unit_time}
        self.signals.append(self._action(kind, "cab", **usual | fields))
        self.look()

    def report(self, responder_id, **fields):
        before = self.positions.get(responder_id)
        self.positions[responder_id] = world.position(responder_id, self.now_s, before, **fields)
        self.look()

    def wait(self, seconds):
        """Each timer fires on time. Retries wait for the next of them."""
        until_s = self.now_s + seconds
        while self.now_s < until_s:
            self.now_s = max(self.now_s, min([until_s, *self.incident.timers.values()]))
            self._run()

    def pages(self, phone):
        return sum((s.address, s.purpose, s.channel) == (phone, "page", "sms") for s in self.sends)

    def _action(self, kind, by, **fields):
        return Action(id=str(next(self._ids)), kind=kind, time=utc(self.now_s), by=by, **fields)

    def _run(self):
        while True:
            if min(self.incident.timers.values(), default=float("inf")) <= self.now_s:
                self._decide(step.step)
            elif any(s.state == "pending" and s.due_s <= self.now_s for s in self.sends):
                self._decide(self._deliver)
            else:
                return

    def _deliver(self, state):
        for send in [send for send in state.sends if send.state == "pending"]:
            if not send_states.begin(state, send):
                continue
            outcome = _FAILURES.get(self.faults.get(send.address), Accepted(send.reference))
            send_states.finish(state, send, send.attempts, outcome, jitter=1)
            if isinstance(outcome, Accepted) and send.channel == "sms":
                self.texts[send.address].append(_COMPOSER.word(state, send).text)
                receipt = Receipt(attempt=send.attempts, status="delivered")
                send_states.on_receipt(state, send, receipt, jitter=1)

    def _decide(self, decide):
        state = IncidentState(self.crash, self.incident, self.sends, self.policy, self.now_s)
        state.contacts, state.crews = world.CONTACTS, list(map(self._crew, world.CREWS))
        state.positions, state.signals = self.positions, self.signals
        state.later_crashes, state.alike = self.later_crashes, self.alike
        decide(state)
        step.conclude(state)
        self.crash = state.published()
        self.commands += state.commands
        self.notices += [notice.cause for notice in state.notices]

    def _crew(self, responder):
        position = self.positions.get(responder.responder_id)
        since = position and position.busy_since
        return Crew(
            responder_id=responder.responder_id,
            to=Recipient.of(responder),
            eta_s=self.etas_s.get(responder.responder_id, ETA_S),
            exclusive=True,
            busy=bool(position and position.busy(self.now_s)),
            busy_since_s=since and since.timestamp(),
        )
