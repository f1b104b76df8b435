"""Who holds a crash, from a person's acceptance until help arrives or the crash is handed back."""

from crashcall_notifier.rules import cab, escalation, news
from crashcall_notifier.rules.state import IncidentState
from crashcall_store.records.actions import Action
from crashcall_store.records.handling import Crew, Help, Trip
from crashcall_store.records.standing import has_arrived

UNKNOWN_ETA_S = 900  # allowed for help that has given no time
JOB_S = 3600  # after an arrival, the crash closes and the ambulance is free


def take_over(state: IncidentState, action: Action | None) -> None:
    """A desk or an operator holds it. That says nothing of whether anyone is going."""
    assert action
    incident = state.incident
    if incident.help:
        state.note("note", "Acknowledged, with help already arranged", action.by)
        return
    _take(state, action)
    state.note("acknowledged", "Taken over: nobody has said yet that they are going", action.by)
    expect(state, incident.crew.eta_s if incident.crew else None)
    if incident.crew:  # by then its page must have got through
        incident.timers["page"] = state.now_s + state.policy.acknowledge_s


def set_out(state: IncidentState, action: Action | None) -> None:
    """The crew that the action names is going, or else help from outside the registry."""
    assert action
    crew = _rely_on(state, action)
    eta_s = crew.eta_s if crew and action.eta_s is None else action.eta_s
    state.incident.help = Help(accepted_s=state.now_s, by=crew.to if crew else None)
    state.note("acknowledged", f"{_name(crew)} is on its way", action.by)
    expect(state, eta_s)
    if crew:
        news.put_in_writing(state, crew.to)


def arrive(state: IncidentState, action: Action | None) -> None:
    """With no action, it is the position of the incident's crew that shows it."""
    incident = state.incident
    if action and action.responder_id:
        _rely_on(state, action)
    elif action and incident.help is None:
        incident.crew = incident.delayed or incident.crew
        _take(state, action)
    crew, help_ = incident.crew, incident.help or Help()
    if not has_arrived(incident):
        help_.arrived_s = state.now_s
        state.note("arrived", f"{_name(crew)} is on scene", action.by if action else None)
    help_.by, help_.inferred = crew.to if crew else None, action is None
    incident.help, incident.delayed, incident.paged = help_, None, True
    incident.acknowledged_by = incident.acknowledged_by or _name(crew)
    incident.timers = {"close": (help_.arrived_s or 0) + min(JOB_S, state.policy.close_after_s)}


def expect(state: IncidentState, eta_s: float | None) -> None:
    incident = state.incident
    allow(state, eta_s)
    incident.timers["close"] = state.now_s + state.policy.close_after_s
    incident.heading_for = state.place
    if incident.crew:
        incident.crew.trip = Trip(batch=incident.batches)


def allow(state: IncidentState, eta_s: float | None) -> None:
    """Help has this long from now to be there."""
    incident, allowed_s = state.incident, UNKNOWN_ETA_S if eta_s is None else eta_s
    incident.timers["overdue"] = state.now_s + allowed_s + state.policy.overdue_s
    if incident.help and eta_s is not None:
        incident.help.expected_s = state.now_s + eta_s


def hand_back_overdue(state: IncidentState, _: Action | None) -> None:
    crew = state.incident.crew
    state.note("overdue", f"{crew.to.label} is overdue" if crew else "No help is known to be there")
    hand_back(state, None)


def hand_back(state: IncidentState, _: Action | None) -> None:
    """A crew that accepted may still come, so it is called off only once another is going."""
    incident = state.incident
    crew, incident.crew = incident.crew, None
    if crew and incident.help:
        incident.delayed = crew
    let_go(state)
    state.notify_operator("help_lost", "Help has not reached a crash, so paging has resumed.")
    escalation.resume(state, passing_over=crew)


def let_go(state: IncidentState) -> None:
    incident = state.incident
    incident.acknowledged_by = incident.acknowledged_phone = incident.help = None


def _take(state: IncidentState, action: Action) -> None:
    send = state.find(action.send_id)
    state.incident.acknowledged_by = action.by
    state.incident.acknowledged_phone = send.to.phone if send else None


def _rely_on(state: IncidentState, action: Action) -> Crew | None:
    incident = state.incident
    crew = escalation.find_crew(state, action.responder_id)
    if crew and crew.responder_id in incident.paging.refused:
        incident.paging.refused.remove(crew.responder_id)
    incident.crew, incident.delayed, incident.paged = crew, None, True
    incident.timers.pop("page", None)
    _take(state, action)
    cab.repeat(state)
    return crew


def _name(crew: Crew | None) -> str:
    return crew.to.label if crew else "Outside help"
