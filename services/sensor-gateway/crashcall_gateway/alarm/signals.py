"""What the unit tells the server about an alarm. No I/O, and no clock."""

import secrets

from crashcall_gateway.alarm.alarm import Alarm
from crashcall_gateway.alarm.place import FRESH_FIX_S
from crashcall_schemas.base import utc
from crashcall_schemas.frame import FrameFix
from crashcall_schemas.unit import Signal, SignalKind


def signal_about(
    alarm: Alarm, kind: SignalKind, now_s: float, *, automatic: bool = False
) -> Signal:
    """Its times are on the clock as that ran at the impact, so the server can compare them."""
    place = alarm.place
    fresh = place and (alarm.sos_s or alarm.impact_s) - place.time_s <= FRESH_FIX_S
    starts_it = kind == alarm.cause and now_s == alarm.impact_s
    # A cancel covers only what came before it, so it must never be dated before its impact.
    after_s = 0 if starts_it else max(now_s - alarm.impact_s, 0.001)
    return Signal(
        id=_new_id(),
        kind=kind,
        time=utc(alarm.named_s + after_s),
        impact_time=None if starts_it else utc(alarm.named_s),
        boot=None if alarm.from_server else alarm.boot,
        clock_unset=alarm.clock_unset or None,
        fix=FrameFix(**place.fix._asdict()) if place and fresh else None,
        severity=alarm.severity,
        numbers=alarm.reached() if kind == "sent_by_modem" else [],
        automatic=automatic or None,
    )


def overtake(signal: Signal, queued: list[Signal]) -> tuple[list[Signal], list[Signal]]:
    """What to send for `signal`, and what to take out of the queue.

    After an outage the server hears everything at once. A cancel goes ahead of what would make it
    page people only to stand them down, and a call for help takes back a cancel.
    """
    same = [other for other in queued if other.impact_time == signal.impact_time]
    if signal.kind == "send_now":
        return [signal], [other for other in same if other.kind == "cancel"]
    if signal.kind != "cancel":
        return [signal], []
    reports = [other for other in same if other.kind == "sent_by_modem"]
    again = [report.model_copy(update={"id": _new_id()}) for report in reports[-1:]]
    return [signal, *again], reports + [other for other in same if other.kind == "send_now"]


def _new_id() -> str:
    return secrets.token_hex(8)
