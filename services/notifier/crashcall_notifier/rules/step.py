"""One look at an incident: new evidence, people's actions, the crew's position and the clock
become the happenings of lifecycle.py, and then everyone is brought up to date.

A step looks at the state as it is now, not at what woke it, so a repeat changes nothing.
"""

from crashcall_notifier.rules import (
    actions,
    cab,
    cab_signals,
    escalation,
    evidence,
    following,
    links,
    news,
    relevance,
    webhooks,
)
from crashcall_notifier.rules.lifecycle import Happening, fire
from crashcall_notifier.rules.state import IncidentState
from crashcall_store.records.actions import Action
from crashcall_store.records.handling import DISPATCHED, Timer

_HANDLED_KEPT = 200
_TIMERS: dict[Timer, Happening] = {
    "close": "forgotten",
    "countdown": "countdown_over",
    "page": "no_answer",
    "overdue": "overdue",
}


def step(state: IncidentState, action: Action | None = None) -> None:
    incident = state.incident
    # What the first release queued does not say what its maker saw: at most what we knew.
    if action and action.saw is None:
        action = action.model_copy(update={"saw": evidence.known(state)})
    incident.ring = news.number_to_ring(state)
    links.link(state)
    evidence.weigh(state)
    for signal in sorted(state.signals, key=cab_signals.pressed_s):
        if cab_signals.concerns(signal, state.crash) and _first_time(state, signal):
            actions.on_signal(state, signal)
    if incident.phase == "waiting":
        evidence.open_when_located(state)
    if action and _first_time(state, action):
        actions.on_action(state, action)
    if incident.phase in DISPATCHED:
        following.follow(state)
    _choose_again_for_a_given_place(state)
    _keep_time(state)
    if incident.phase == "confirmed":
        escalation.review(state)
    relevance.withdraw_unwanted(state)
    news.bring_up_to_date(state)


def conclude(state: IncidentState) -> None:
    """Follows every decision, also one about a single send."""
    relevance.withdraw_unwanted(state)
    cab.bring_up_to_date(state)
    webhooks.announce(state)


def _first_time(state: IncidentState, action: Action) -> bool:
    handled = state.incident.handled
    if action.identity in handled:
        return False
    handled[:] = [*handled, action.identity][-_HANDLED_KEPT:]
    return True


def _choose_again_for_a_given_place(state: IncidentState) -> None:
    incident = state.incident
    before, incident.given = incident.given, state.given_place
    changed = incident.given not in (None, before)
    if changed and incident.phase in DISPATCHED and escalation.faster_crew(state):
        fire(state, "misplaced")


def _keep_time(state: IncidentState) -> None:
    incident = state.incident
    if _is_due(state, "close") and _has_had_no_chance(state):
        incident.timers["close"] = state.now_s + state.policy.close_after_s
    for timer, happening in _TIMERS.items():
        if _is_due(state, timer):
            del incident.timers[timer]
            fire(state, happening)
    incident.timers.pop("review", None)


def _is_due(state: IncidentState, timer: Timer) -> bool:
    return state.incident.timers.get(timer, float("inf")) <= state.now_s


def _has_had_no_chance(state: IncidentState) -> bool:
    """After a long outage of our own, a crash that nobody has heard of is late, not forgotten."""
    incident = state.incident
    if incident.phase == "countdown":
        return True
    # A page that was given up on counts too, so that the incident stays bounded.
    pages = [send for send in state.sends if send.purpose == "page"]
    answerable_s = state.now_s - state.policy.acknowledge_s
    ignored = any(
        page.state not in ("pending", "sending", "withdrawn") and page.updated_s < answerable_s
        for page in pages
    )
    return incident.phase == "confirmed" and bool(pages) and not ignored
