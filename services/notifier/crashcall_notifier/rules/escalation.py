"""Paging, in rounds: the fastest free crews one by one, then the dispatch desk, then again."""

from crashcall_notifier.rules import news, reach
from crashcall_notifier.rules.state import IncidentState
from crashcall_store.records.handling import Crew, Paging
from crashcall_store.records.incidents import Recipient

BRISK_ROUNDS = 3  # after these, the rest between rounds doubles
MAX_REST_S = 900
WORTH_CHANGING_S = 60  # how much faster another crew must be, for one that is paged to give way


def start(state: IncidentState, chosen_id: str | None = None) -> None:
    state.incident.paging = Paging(refused=state.incident.paging.refused)
    if crew := find_crew(state, chosen_id):
        _page_crew(state, crew)
    else:
        page_next(state)


def resume(state: IncidentState, passing_over: Crew | None) -> None:
    """After help that was relied on has failed: the desk and the next crew, both at once."""
    paging = state.incident.paging = Paging(refused=state.incident.paging.refused)
    if passing_over:
        paging.tried, paging.pages = [passing_over.responder_id], {passing_over.responder_id: 1}
    page_next(state)
    if state.incident.crew and (desks := state.recipients("dispatch")):
        state.note("paged", "Paging dispatch: help has not arrived")
        _page(state, desks)


def hurry(state: IncidentState) -> None:
    """Ends any rest between rounds. A crew that is being paged keeps its time to answer."""
    incident = state.incident
    incident.paging.rest_until_s = 0
    incident.paging.rounds = min(incident.paging.rounds, BRISK_ROUNDS - 1)
    if incident.crew and "page" not in incident.timers:
        _page_crew(state, incident.crew)
    elif not incident.crew and not _has_just_paged(state):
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
    """Moves on early if the crew cannot be reached, or if one that was not asked is now free."""
    crew = state.incident.crew
    _start_anew_with_the_busy(state)
    if crew and reach.is_out_of_reach(state, crew):
        state.note("lapsed", f"{crew.to.label} cannot be reached")
        page_next(state)
    elif not crew and (free := _next_crew(state)) and _is_news(state, free):
        _page_crew(state, free)


def refuse(state: IncidentState, to: Recipient) -> bool:
    """Records a refusal. True if it came from the crew, or the desk, that was relied on."""
    incident = state.incident
    state.note("refused", f"{to.label} cannot take it", to.label)
    if to.role != "crew":
        return (
            not incident.help and to.phone is not None and to.phone == incident.acknowledged_phone
        )
    if to.responder_id and to.responder_id not in incident.paging.refused:
        incident.paging.refused.append(to.responder_id)
    if incident.delayed and incident.delayed.to.key == to.key:
        incident.delayed = None
    return incident.crew is not None and incident.crew.to.key == to.key


def reassign(state: IncidentState, chosen_id: str | None) -> None:
    incident = state.incident
    for crew in filter(None, (incident.crew, incident.delayed)):
        if crew.responder_id != chosen_id:
            incident.paging.refused.append(crew.responder_id)
            news.turn_away(state, crew.to)
    incident.delayed = None
    start(state, chosen_id)


def faster_crew(state: IncidentState) -> Crew | None:
    """A free one, while nobody is going. Only a person turns back a crew that has set out."""
    incident, state.sought_a_crew = state.incident, True
    best = min(_free(state), key=lambda crew: crew.eta_s or 0, default=None)
    if incident.help or best is None:
        return None
    own = incident.crew and find_crew(state, incident.crew.responder_id)
    return best if not own or (own.eta_s or 0) - (best.eta_s or 0) >= WORTH_CHANGING_S else None


def change_to_the_faster(state: IncidentState) -> None:
    faster = faster_crew(state)
    if slower := state.incident.crew:
        state.note("reassigned", f"{slower.to.label} is no longer the fastest")
        news.turn_away(state, slower.to)
    start(state, faster.responder_id if faster else None)


def find_crew(state: IncidentState, responder_id: str | None) -> Crew | None:
    """That crew, unless it is reserved for another crash."""
    incident = state.incident
    own = [crew for crew in (incident.crew, incident.delayed) if crew]
    found = [c for c in state.crews + own if c.responder_id == responder_id and not c.taken]
    # As it was when first chosen, but with the newest time to the scene.
    return found[-1].model_copy(update={"eta_s": found[0].eta_s}) if found else None


def _start_anew_with_the_busy(state: IncidentState) -> None:
    """Whoever is on another job is asked afresh when that ends, whatever it said before."""
    paging, own = state.incident.paging, state.incident.crew
    for crew in state.crews:
        crew_id = crew.responder_id
        elsewhere = crew.busy or (crew.taken and crew_id in paging.refused)
        if elsewhere and not (own and own.responder_id == crew_id):
            paging.pages.pop(crew_id, None)
            for listed in (paging.refused, paging.tried, paging.in_line):
                listed[:] = [other for other in listed if other != crew_id]


def _is_news(state: IncidentState, crew: Crew) -> bool:
    """While the desk is paged, a crew that was merely next in line waits for the next round."""
    paging = state.incident.paging
    return crew.responder_id not in paging.pages and crew.responder_id not in paging.in_line


def _has_just_paged(state: IncidentState) -> bool:
    since_s = state.now_s - state.policy.acknowledge_s
    recent = any(send.purpose == "page" and send.trying_since_s > since_s for send in state.sends)
    return recent and "page" in state.incident.timers


def _next_crew(state: IncidentState) -> Crew | None:
    paging, state.sought_a_crew = state.incident.paging, True
    if paging.lapses >= state.policy.crews_per_round:
        return None
    resting = state.now_s < paging.rest_until_s
    passed = {*paging.tried, *(paging.pages if resting else ())}
    # Those who have ignored fewest pages come first, then those just come free, then the fastest.
    return min(
        (crew for crew in _free(state) if crew.responder_id not in passed),
        key=lambda c: (paging.pages.get(c.responder_id, 0), c.responder_id in paging.in_line),
        default=None,
    )


def _free(state: IncidentState) -> list[Crew]:
    incident = state.incident
    passed = {*incident.paging.refused, incident.delayed and incident.delayed.responder_id}
    usable = (crew for crew in state.crews if crew.ranked and not (crew.busy or crew.taken))
    return [crew for crew in usable if crew.responder_id not in passed]


def _page_crew(state: IncidentState, crew: Crew) -> None:
    paging = state.incident.paging
    state.incident.crew = crew
    paging.tried.append(crew.responder_id)
    paging.pages[crew.responder_id] = paging.pages.get(crew.responder_id, 0) + 1
    paging.refused = [other for other in paging.refused if other != crew.responder_id]
    paging.in_line = []
    state.note("paged", f"Paging {crew.to.label}")
    _page(state, [crew.to])


def _end_round(state: IncidentState) -> None:
    paging, desks = state.incident.paging, state.recipients("dispatch")
    lapses, paging.lapses, paging.tried = paging.lapses, 0, []
    paging.rounds += 1
    paging.in_line = [crew.responder_id for crew in _free(state)]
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
    news.tell(state, paged, "page")
    _wait_for_answer(state)


def _wait_for_answer(state: IncidentState) -> None:
    state.incident.timers["page"] = state.now_s + state.policy.acknowledge_s
