"""Corrections of the place and the facts. They are spaced ever further apart, so they are few, and
none is dropped, so the last one is right."""

from crashcall_notifier.rules.state import IncidentState
from crashcall_schemas.distance import distance_m
from crashcall_store.records.handling import Details, Point, Standing, Told
from crashcall_store.records.incidents import Send

MOVED_M = 150
RETIMED_S = 120
AT_ONCE = 4  # updates to one person before they are spaced
FIRST_GAP_S = 30

_FOLLOWING: tuple[Standing, ...] = ("asked", "yours", "noted", "calling", "coming", "arrived")


def details_of(state: IncidentState) -> Details:
    crash, location = state.crash, state.crash.location
    return Details(
        place=state.place,
        severity=crash.severity,
        doubtful=bool(location and location.doubtful),
        moving=bool(location and location.moving),
        sos=crash.sos_at is not None,
        high_risk=crash.injury_risk == "high",
        vehicles=crash.vehicles_involved or 1,
        given=state.given_place,
        note=crash.note,
        time_s=crash.time.timestamp(),
    )


def has_moved(before: Point | None, now: Point | None) -> bool:
    return now is not None and (before is None or distance_m(before, now) >= MOVED_M)


def on_wording(state: IncidentState, send: Send) -> None:
    """A message that leaves late gives the newest place, which may not be the last."""
    told = state.incident.told.get(send.to.key)
    if told and send.channel != "voice" and has_moved(told.details.place, state.place):
        told.muddled = True


def on_withdrawal(state: IncidentState, send: Send) -> None:
    """A page that lapses unsent leaves its crew with whatever an earlier message said."""
    told = state.incident.told.get(send.to.key)
    earlier = (s for s in state.sends_to(send.to) if s.channel == send.channel != "voice")
    if told and send.purpose == "page":
        told.muddled |= any(s.state in ("sent", "delivered") for s in earlier)


def send_if_due(state: IncidentState, told: Told, standing: Standing) -> None:
    now, timers = details_of(state), state.incident.timers
    by_hand = _was_amended(told, now)
    following = standing in _FOLLOWING or (by_hand and standing == "on_scene")
    if not following or told.standing != standing or not (by_hand or _is_news(told, now)):
        return
    if state.incident.phase == "countdown":  # its end brings a message anyway
        return
    if _awaits_first_message(state, told):
        told.details = now
        return
    chasing = now.moving and told.details.model_copy(update={"place": now.place}) == now
    if chasing and told.details.place and told.to.role not in ("crew", "dispatch"):
        return  # they were told that it is moving, and will be told where it stops
    due_s = told.updated_s + _gap_s(told, chasing)
    if state.now_s < due_s and not by_hand:
        timers["update"] = min(due_s, timers.get("update", due_s))
        return
    if told.driving and standing == "yours" and _was_corrected(told, now):
        state.call([told.to], "update")
    state.write([told.to], "update")
    told.details, told.muddled, told.updated_s = now, False, state.now_s
    told.chases += chasing
    told.updates += not chasing


def _awaits_first_message(state: IncidentState, told: Told) -> bool:
    sends = state.sends_to(told.to)
    return bool(sends) and not told.by_modem and not any(send.attempts for send in sends)


def _gap_s(told: Told, chasing: bool) -> float:
    spaced = told.chases if chasing else told.updates - AT_ONCE
    return 0 if spaced < 0 else float(FIRST_GAP_S * 2 ** min(spaced, 20))


def _was_amended(told: Told, now: Details) -> bool:
    """An operator's word goes at once. A few metres may be the other carriageway."""
    noted = told.to.role in ("crew", "dispatch") and now.note != told.details.note
    return noted or _was_corrected(told, now)


def _was_corrected(told: Told, now: Details) -> bool:
    return bool(now.given or told.details.given) and now.place != told.details.place


def _is_news(told: Told, now: Details) -> bool:
    before = told.details
    if told.muddled or has_moved(before.place, now.place):
        return True
    if before.time_s and now.time_s and abs(now.time_s - before.time_s) >= RETIMED_S:
        return True
    if (before.severity, before.doubtful, before.moving) != (
        now.severity,
        now.doubtful,
        now.moving,
    ):
        return True
    worse = now.sos > before.sos or now.high_risk > before.high_risk
    more = now.vehicles > before.vehicles  # "at least" stays true, so only a crew needs this
    return {"crew": worse or more, "dispatch": worse}.get(told.to.role, False)
