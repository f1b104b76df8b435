"""What the cab is told. A unit switches its own modem off on our word, so that word comes late."""

from datetime import datetime

from crashcall_detection.findings import SAME_CRASH_S
from crashcall_notifier.rules.state import IncidentState
from crashcall_schemas.events import CrashEvent
from crashcall_schemas.unit import Command
from crashcall_store.records.handling import CabNews


def bring_up_to_date(state: IncidentState) -> None:
    incident, kind = state.incident, _news(state)
    if kind and kind != incident.cab:
        state.commands += [_command(state, kind, time) for time in _impact_times(state.crash)]
    incident.cab = kind


def repeat(state: IncidentState) -> None:
    state.incident.cab = None


def _news(state: IncidentState) -> CabNews | None:
    incident = state.incident
    match incident.phase:
        case "countdown" | "cancelled" | "closed" as phase:
            return phase
        case _ if incident.help:
            return "help_is_coming"
        case _:
            return "dispatching" if incident.paged else None


def _command(state: IncidentState, kind: CabNews, impact_time: datetime) -> Command:
    help_ = state.incident.help
    expected_s = help_ and kind == "help_is_coming" and (help_.arrived_s or help_.expected_s)
    return Command(
        kind=kind,
        crash_id=state.crash.crash_id,
        impact_time=impact_time,
        test=state.crash.trigger == "test" or None,
        remaining_s=_from_now_s(state, state.incident.timers.get("countdown")),
        eta_s=_from_now_s(state, expected_s or None),
    )


def _from_now_s(state: IncidentState, then_s: float | None) -> float | None:
    return None if then_s is None else max(0, round(then_s - state.now_s, 1))


def _impact_times(crash: CrashEvent) -> list[datetime]:
    """A unit may know an SOS that joined its crash as an alarm of its own."""
    impact = crash.unit_time or crash.time
    if crash.sos_at and abs((after := crash.sos_at - crash.time).total_seconds()) > SAME_CRASH_S:
        return [impact, impact + after]
    return [impact]
