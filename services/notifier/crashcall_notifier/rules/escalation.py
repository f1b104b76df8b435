"""Paging, in rounds: the fastest free crews one by one, then the dispatch desk, then again."""

from crashcall_notifier.rules import recipients
from crashcall_notifier.rules.state import Crew, IncidentState, Paging
from crashcall_store.records.actions import Action
from crashcall_store.records.incidents import Recipient

BRISK_ROUNDS = 3  # after these, the rest between rounds doubles
MAX_REST_S = 900


def start(state: IncidentState, chosen_id: str | None = None) -> None:
    incident = state.incident
    incident.paging = Paging(refused=incident.paging.refused)
    incident.acknowledged_by = incident.acknowledged_phone = None
    if crew := find_crew(state, chosen_id):
        _page_crew(state, crew)
    else:
        page_next(state)


def page_next(state: IncidentState) -> None:
    state.incident.crew = None
    if crew := _next_crew(state):
        _page_crew(state, crew)
    elif state.now_s < state.incident.paging.rest_until_s:
        _wait_for_answer(state)
    else:
        _end_round(state)


def lapse(state: IncidentState) -> None:
    if crew := state.incident.crew:
        state.note("lapsed", f"No answer from {crew.to.label}")
        state.incident.paging.lapses += 1
    page_next(state)


def review(state: IncidentState) -> None:
    """Moves on early if the crew cannot be reached, or if there is a first crew to page."""
    crew = state.incident.crew
    if crew and _unreachable(state, crew):
        state.note("lapsed", f"{crew.to.label} cannot be reached")
        page_next(state)
    elif not crew and not state.incident.paging.pages and _next_crew(state):
        page_next(state)


def refuse(state: IncidentState, to: Recipient) -> bool:
    """Records a refusal. True if it came from the crew, or the desk, that was relied on."""
    incident = state.incident
    state.note("refused", f"{to.label} cannot take it", to.label)
    if to.responder_id and to.responder_id not in incident.paging.refused:
        incident.paging.refused.append(to.responder_id)
    if incident.crew:
        return incident.crew.responder_id == to.responder_id
    return to.phone is not None and to.phone == incident.acknowledged_phone


def accept(state: IncidentState, action: Action) -> None:
    """An operator vouches for the crew being paged. A desk takes the crash over."""
    incident, page = state.incident, state.find(action.send_id)
    if page:
        crew = find_crew(state, page.to.responder_id)
        incident.acknowledged_phone = page.to.phone
        _replace_crew(state, crew)
    incident.acknowledged_by = action.by


def reassign(state: IncidentState, action: Action) -> None:
    if (crew := state.incident.crew) and crew.responder_id != action.responder_id:
        state.incident.paging.refused.append(crew.responder_id)
        _replace_crew(state, None)
    start(state, action.responder_id)


def find_crew(state: IncidentState, responder_id: str | None) -> Crew | None:
    """That crew, unless it is reserved for another crash."""
    own = [state.incident.crew] if state.incident.crew else []
    crews = (c for c in state.crews + own if c.responder_id == responder_id and not c.taken)
    return next(crews, None)


def _replace_crew(state: IncidentState, crew: Crew | None) -> None:
    former, state.incident.crew = state.incident.crew, crew
    if former is None or (crew and crew.responder_id == former.responder_id):
        return
    if former.to in recipients.told(state):
        if state.incident.acknowledged_by:
            state.call([former.to], "covered")  # they are driving
        state.write([former.to], "covered")


def _next_crew(state: IncidentState) -> Crew | None:
    paging = state.incident.paging
    if paging.lapses >= state.policy.crews_per_round:
        return None
    resting = state.now_s < paging.rest_until_s
    passed = {*paging.tried, *paging.refused, *(paging.pages if resting else ())}
    free = [c for c in state.crews if c.ranked and not (c.busy or c.taken)]
    # Those who have ignored fewest pages come first, and among them the fastest.
    return min(
        (crew for crew in free if crew.responder_id not in passed),
        key=lambda crew: paging.pages.get(crew.responder_id, 0),
        default=None,
    )


def _page_crew(state: IncidentState, crew: Crew) -> None:
    paging = state.incident.paging
    state.incident.crew = crew
    paging.tried.append(crew.responder_id)
    paging.pages[crew.responder_id] = paging.pages.get(crew.responder_id, 0) + 1
    state.note("paged", f"Paging {crew.to.label}")
    _page(state, [crew.to])


def _end_round(state: IncidentState) -> None:
    paging, desks = state.incident.paging, state.recipients("dispatch")
    lapses, paging.lapses, paging.tried = paging.lapses, 0, []
    paging.rounds += 1
    if paging.rounds > BRISK_ROUNDS:
        rest_s = state.policy.acknowledge_s * 2 ** min(paging.rounds - BRISK_ROUNDS, 20)
        paging.rest_until_s = state.now_s + min(rest_s, MAX_REST_S)
        state.notify_operator("unanswered", "Nobody has answered the pages for a crash.")
    if desks:
        why = "no crew has answered" if lapses else "no crew can be paged"
        state.note("paged", f"Paging dispatch: {why}")
        _page(state, desks)
    elif lapses:
        state.notify_operator("no_desk", "No crew has answered, and there is no dispatch contact.")
        page_next(state)
    else:
        state.notify_operator("nobody_to_page", "A crash has no free crew and no dispatch contact.")
        if paging.rounds == 1:
            state.note("note", "Nobody to page: no free crew and no dispatch contact")
        _wait_for_answer(state)


def _page(state: IncidentState, paged: list[Recipient]) -> None:
    state.new_batch()
    state.call(paged, "page")
    state.write(paged, "page")
    _wait_for_answer(state)


def _wait_for_answer(state: IncidentState) -> None:
    state.incident.timers["page"] = state.now_s + state.policy.acknowledge_s


def _unreachable(state: IncidentState, crew: Crew) -> bool:
    pages = [s for s in state.sends if s.purpose == "page" and s.to == crew.to]
    latest = {send.channel: send.state for send in pages}
    return bool(latest) and all(fate in ("failed", "unanswered") for fate in latest.values())
