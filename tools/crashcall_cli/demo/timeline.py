"""Crash events and the sandbox's messages, as lines that a person can follow."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from crashcall_cli.demo.cast import NAMES
from crashcall_locator.geo import distance_m
from crashcall_schemas.events import CrashEvent, RankedResponder

_SIDES = {"front": "frontal", "rear": "rear", "left": "left-side", "right": "right-side", None: ""}


class Line(NamedTuple):
    time_s: float
    label: str
    text: str


def describe(crash: CrashEvent) -> str:
    kind = " ".join(filter(None, (crash.severity, _SIDES[crash.direction], "crash")))
    parts = [kind, "rollover" if crash.rollover else ""]
    if crash.delta_v_kmh is not None:
        parts.append(f"delta-V {'at least ' * crash.lower_bound}{crash.delta_v_kmh:.0f} km/h")
    if crash.peak_g is not None:
        parts.append(f"peak {crash.peak_g:.0f} g")
    return ", ".join(filter(None, parts))


def changes(before: CrashEvent | None, crash: CrashEvent, now_s: float) -> Iterator[Line]:
    """What this revision of a crash adds to the one before."""
    if before is None:
        at_s = crash.detected_at.timestamp() if crash.detected_at else now_s
        speed = f", from {crash.speed_kmh:.0f} km/h" if crash.speed_kmh else ""
        yield Line(at_s, "impact", f"{crash.vehicle_id} at {crash.time:%H:%M:%S} UTC{speed}")
        yield Line(at_s, "detected", f"{describe(crash)}\n{'; '.join(crash.reasons)}")
    elif describe(crash) != describe(before):
        yield Line(now_s, "updated", describe(crash))
    if crash.located_at and not (before and before.located_at):
        yield from _located(crash, crash.located_at.timestamp())
    if crash.status not in ("detected", "located", "confirmed", before and before.status):
        yield Line(now_s, crash.status, _status(crash))


def message(sent: Mapping[str, Any]) -> Line:
    to = f"{NAMES.get(sent['to'], 'an unknown number')} ({sent['to']})"
    return Line(sent["time_s"], sent["kind"], f"NOT SENT (sandbox) to {to}\n{sent['text']}")


def _located(crash: CrashEvent, at_s: float) -> Iterator[Line]:
    where = crash.location
    if where is None:
        yield Line(at_s, "located", "the position is unknown")
        return
    place = ", ".join(filter(None, (where.road, where.place, f"{where.lat:.5f},{where.lon:.5f}")))
    yield Line(at_s, "located", place)
    if not crash.responders:
        return
    first = crash.responders[0]
    nearest = min(crash.responders, key=lambda r: distance_m(r.lat, r.lon, where.lat, where.lon))
    text = f"{_name(first)} is nearest by {first.method.replace('_', ' ')}: {_trip(first)}"
    if nearest is not first:
        text += f"\n{_name(nearest)} is closer in a straight line, but needs {_trip(nearest)}"
    yield Line(at_s, "responder", text)


def _status(crash: CrashEvent) -> str:
    return {
        "countdown": "the driver can cancel before help is sent",
        "cancelled": "no help is needed",
        "notified": "the provider has the first alert",
        "acknowledged": f"{crash.acknowledged_by} has answered: help is on its way",
    }.get(crash.status, "nothing more to do")


def _name(responder: RankedResponder) -> str:
    return responder.name or responder.responder_id


def _trip(responder: RankedResponder) -> str:
    minutes, seconds = divmod(round(responder.eta_s), 60)
    return f"{minutes} min {seconds:02} s for {responder.distance_m / 1000:.1f} km"
