"""What the phone page shows of a vehicle's crashes.

It is read from the store at each request, so a dead spot or a restart can lose no news.
"""

from collections.abc import Iterable
from typing import Literal

from crashcall_schemas.base import Message, Time
from crashcall_schemas.events import ENDED, CrashEvent, Status

Phase = Literal["countdown", "unreached", "alerting", "seen", "help_is_coming", "arrived"]

_PHASES: dict[Status, Phase] = {
    "countdown": "countdown",
    "notified": "alerting",
    "acknowledged": "seen",
}


class CabView(Message):
    phase: Phase
    crash_id: str
    impact_time: Time
    boot: str | None
    remaining_s: float | None
    eta_s: float | None


def cab_view(crashes: Iterable[CrashEvent], now_s: float) -> CabView | None:
    """A countdown comes first, since only the driver can stop it. Then the newest crash."""
    shown = [crash for crash in crashes if _concerns_the_driver(crash)]
    if not shown:
        return None
    crash = max(shown, key=lambda crash: (crash.status == "countdown", crash.time))
    ends = crash.countdown_ends if crash.status == "countdown" else None
    return CabView(
        phase=_phase(crash),
        crash_id=crash.crash_id,
        impact_time=crash.unit_time or crash.time,
        boot=crash.boot,
        remaining_s=max(0.0, ends.timestamp() - now_s) if ends else None,
        eta_s=crash.expected_at.timestamp() - now_s if crash.expected_at else None,
    )


def _phase(crash: CrashEvent) -> Phase:
    """Help is promised only once someone has said that they are going."""
    if crash.status == "acknowledged" and (crash.arrived_at or crash.accepted_at):
        return "arrived" if crash.arrived_at else "help_is_coming"
    return _PHASES.get(crash.status, "unreached")


def _concerns_the_driver(crash: CrashEvent) -> bool:
    needs_help = crash.severity != "minor" or crash.assigned_responder_id is not None
    return needs_help and crash.status not in ENDED and crash.trigger != "test"
