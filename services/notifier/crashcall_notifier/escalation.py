"""Paging, in rounds: the fastest free crews one by one, then the dispatch desk, then again."""

from crashcall_notifier import audience
from crashcall_notifier.case import Case, Crew, Paging
from crashcall_runtime.actions import Action
from crashcall_runtime.incidents import Recipient

BRISK_ROUNDS = 3  # after these, the rest between rounds doubles
MAX_REST_S = 900


def start(case: Case, chosen_id: str | None = None) -> None:
    incident = case.incident
    incident.paging = Paging(refused=incident.paging.refused)
    incident.acknowledged_by = incident.acknowledged_phone = None
    if crew := find_crew(case, chosen_id):
        _page_crew(case, crew)
    else:
        page_next(case)


def page_next(case: Case) -> None:
    case.incident.crew = None
    if crew := _next_crew(case):
        _page_crew(case, crew)
    elif case.now_s < case.incident.paging.rest_until_s:
        _wait_for_answer(case)
    else:
        _end_round(case)


def lapse(case: Case) -> None:
    if crew := case.incident.crew:
        case.note("lapsed", f"No answer from {crew.to.label}")
        case.incident.paging.lapses += 1
    page_next(case)


def review(case: Case) -> None:
    """Moves on early if the crew cannot be reached, or if there is a first crew to page."""
    crew = case.incident.crew
    if crew and _unreachable(case, crew):
        case.note("lapsed", f"{crew.to.label} cannot be reached")
        page_next(case)
    elif not crew and not case.incident.paging.pages and _next_crew(case):
        page_next(case)


def refuse(case: Case, to: Recipient) -> bool:
    """Records a refusal. True if it came from the crew, or the desk, that was relied on."""
    incident = case.incident
    case.note("refused", f"{to.label} cannot take it", to.label)
    if to.responder_id and to.responder_id not in incident.paging.refused:
        incident.paging.refused.append(to.responder_id)
    if incident.crew:
        return incident.crew.responder_id == to.responder_id
    return to.phone is not None and to.phone == incident.acknowledged_phone


def accept(case: Case, action: Action) -> None:
    """An operator vouches for the crew being paged. A desk takes the crash over."""
    incident, page = case.incident, case.find(action.send_id)
    if page:
        crew = find_crew(case, page.to.responder_id)
        incident.acknowledged_phone = page.to.phone
        _replace_crew(case, crew)
    incident.acknowledged_by = action.by


def reassign(case: Case, action: Action) -> None:
    if (crew := case.incident.crew) and crew.responder_id != action.responder_id:
        case.incident.paging.refused.append(crew.responder_id)
        _replace_crew(case, None)
    start(case, action.responder_id)


def find_crew(case: Case, responder_id: str | None) -> Crew | None:
    """That crew, unless it is reserved for another crash."""
    own = [case.incident.crew] if case.incident.crew else []
    crews = (c for c in case.crews + own if c.responder_id == responder_id and not c.taken)
    return next(crews, None)


def _replace_crew(case: Case, crew: Crew | None) -> None:
    former, case.incident.crew = case.incident.crew, crew
    if former is None or (crew and crew.responder_id == former.responder_id):
        return
    if former.to in audience.told(case):
        if case.incident.acknowledged_by:
            case.call([former.to], "covered")  # they are driving
        case.write([former.to], "covered")


def _next_crew(case: Case) -> Crew | None:
    paging = case.incident.paging
    if paging.lapses >= case.policy.crews_per_round:
        return None
    resting = case.now_s < paging.rest_until_s
    passed = {*paging.tried, *paging.refused, *(paging.pages if resting else ())}
    free = [c for c in case.crews if c.ranked and not (c.busy or c.taken)]
    # Those who have ignored fewest pages come first, and among them the fastest.
    return min(
        (crew for crew in free if crew.responder_id not in passed),
        key=lambda crew: paging.pages.get(crew.responder_id, 0),
        default=None,
    )


def _page_crew(case: Case, crew: Crew) -> None:
    paging = case.incident.paging
    case.incident.crew = crew
    paging.tried.append(crew.responder_id)
    paging.pages[crew.responder_id] = paging.pages.get(crew.responder_id, 0) + 1
    case.note("paged", f"Paging {crew.to.label}")
    _page(case, [crew.to])


def _end_round(case: Case) -> None:
    paging, desks = case.incident.paging, case.recipients("dispatch")
    lapses, paging.lapses, paging.tried = paging.lapses, 0, []
    paging.rounds += 1
    if paging.rounds > BRISK_ROUNDS:
        rest_s = case.policy.acknowledge_s * 2 ** min(paging.rounds - BRISK_ROUNDS, 20)
        paging.rest_until_s = case.now_s + min(rest_s, MAX_REST_S)
        case.tell_operator("unanswered", "Nobody has answered the pages for a crash.")
    if desks:
        why = "no crew has answered" if lapses else "no crew can be paged"
        case.note("paged", f"Paging dispatch: {why}")
        _page(case, desks)
    elif lapses:
        case.tell_operator("no_desk", "No crew has answered, and there is no dispatch contact.")
        page_next(case)
    else:
        case.tell_operator("nobody_to_page", "A crash has no free crew and no dispatch contact.")
        if paging.rounds == 1:
            case.note("note", "Nobody to page: no free crew and no dispatch contact")
        _wait_for_answer(case)


def _page(case: Case, recipients: list[Recipient]) -> None:
    case.new_batch()
    case.call(recipients, "page")
    case.write(recipients, "page")
    _wait_for_answer(case)


def _wait_for_answer(case: Case) -> None:
    case.incident.timers["page"] = case.now_s + case.policy.acknowledge_s


def _unreachable(case: Case, crew: Crew) -> bool:
    pages = [s for s in case.sends if s.purpose == "page" and s.to == crew.to]
    latest = {send.channel: send.state for send in pages}
    return bool(latest) and all(state in ("failed", "unanswered") for state in latest.values())
