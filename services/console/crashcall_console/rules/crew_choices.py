"""The crews that a dispatcher chooses from, and what each is doing."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from crashcall_schemas.distance import distance_m
from crashcall_schemas.events import CrashEvent
from crashcall_schemas.registry import Responder
from crashcall_store.records.handling import can_be_paged
from crashcall_store.records.positions import Position

_OFFERED = 30  # where there is a place to be near to


@dataclass(frozen=True)
class Choice:
    responder_id: str
    name: str | None
    phone: str | None
    eta_s: float | None  # if the locator has ranked it
    away_m: float | None  # in a straight line
    busy_with: str | None  # the other crash that it is reserved for
    says_busy: bool
    passed_over: bool  # it could not go to this crash, or was taken off it


def crew_choices(
    crash: CrashEvent,
    responders: Iterable[Responder],
    positions: Mapping[str, Position],
    reservations: Mapping[str, str],
    refused: Collection[str],
    now_s: float,
) -> list[Choice]:
    """The free ones first, and of those the fastest."""
    etas_s = {ranked.responder_id: ranked.eta_s for ranked in crash.responders}
    place = crash.location and (crash.location.lat, crash.location.lon)

    def choice(crew: Responder) -> Choice:
        report, holder = positions.get(crew.responder_id), reservations.get(crew.responder_id)
        at = report if report and report.live(now_s) else crew
        return Choice(
            responder_id=crew.responder_id,
            name=crew.name,
            phone=crew.phone,
            eta_s=etas_s.get(crew.responder_id),
            away_m=distance_m((at.lat, at.lon), place) if place else None,
            busy_with=None if holder == crash.crash_id else holder,
            says_busy=bool(report and report.busy(now_s)),
            passed_over=crew.responder_id in refused,
        )

    choices = sorted(map(choice, filter(can_be_paged, responders)), key=lambda c: c.away_m or 0)
    near = choices[:_OFFERED] if place else choices
    named = {*etas_s, crash.assigned_responder_id, crash.delayed_responder_id}
    return sorted(
        [*near, *(c for c in choices[len(near) :] if c.responder_id in named)], key=_order
    )


def _order(crew: Choice) -> tuple[bool, bool, float]:
    eta_s = math.inf if crew.eta_s is None else crew.eta_s
    return crew.busy_with is not None, crew.says_busy or crew.passed_over, eta_s
