"""Sensor Logger's HTTP push. A message names neither its platform nor its units."""

import math

import numpy as np
from pydantic import Field

from crashcall_ingress.rules import records
from crashcall_ingress.rules.motion import M_S2_PER_G, Series, add_samples
from crashcall_ingress.rules.report import Arrival, BadMessage, Protocol, Report, parse_json
from crashcall_schemas import limits
from crashcall_schemas.base import Message
from crashcall_schemas.block import Block
from crashcall_schemas.frame import Reading
from crashcall_schemas.unit import UnitStatus

_NO_GRAVITY = "Switch on Gravity in Sensor Logger: without it a crash may be missed"
_STATUS_EVERY = 30  # messages
_MAX_SPAN_S = 60.0


class _Values(Message):
    x: Reading[float] = None
    y: Reading[float] = None
    z: Reading[float] = None
    latitude: Reading[float] = None
    longitude: Reading[float] = None
    speed: Reading[float] = None
    bearing: Reading[float] = None
    accuracy_m: Reading[float] = Field(None, alias="horizontalAccuracy")


class _Entry(Message):
    name: str
    time_ns: float = Field(alias="time", gt=0, lt=(limits.MAX_TIME_S - 1) * 1e9)
    values: _Values
    accuracy: Reading[float] = None  # only Android adds it


class _Push(Message):
    message_id: int = Field(alias="messageId", ge=0, le=limits.MAX_SEQ)
    session_id: str = Field(alias="sessionId", coerce_numbers_to_str=True)
    payload: list[Reading[_Entry]]


def translate(arrival: Arrival) -> Report:
    push = parse_json(_Push, arrival.body)
    entries = sorted(filter(None, push.payload), key=lambda entry: entry.time_ns)
    if not entries:  # such as the app's "test push"
        return Report()
    block = Block(f"logger-{push.session_id[:40]}", push.message_id, entries[-1].time_ns / 1e9)
    if where := next((e.values for e in reversed(entries) if e.name == "location"), None):
        block.fix = records.fix_of(where.latitude, where.longitude, where.accuracy_m, where.bearing)
        block.speed_kmh = records.possible_speed(where.speed, records.KMH_PER_M_S)
    accel_g, faults = _acceleration_g(entries)
    if len(accel_g.times_s) and np.ptp(accel_g.times_s) > _MAX_SPAN_S:
        raise BadMessage(f"a batch may span {_MAX_SPAN_S:g} s: set the batch period to 1 s")
    add_samples(block, accel_g, _series(entries, "gyroscope").scaled(math.degrees(1)))
    due = push.message_id % _STATUS_EVERY == 0
    return Report([block], status=UnitStatus(online=True, faults=faults) if due else None)


def _series(entries: list[_Entry], name: str) -> Series:
    readings = (
        (e.time_ns / 1e9, e.values.x, e.values.y, e.values.z) for e in entries if e.name == name
    )
    return Series.of(
        [(t, x, y, z) for t, x, y, z in readings if not (x is None or y is None or z is None)]
    )


def _acceleration_g(entries: list[_Entry]) -> tuple[Series, list[str]]:
    """With gravity, from the best sensors that are switched on; and what is amiss with those."""
    total, raw, linear, gravity = (
        _series(entries, name)
        for name in ("totalacceleration", "accelerometeruncalibrated", "accelerometer", "gravity")
    )
    android = any(entry.accuracy is not None for entry in entries)
    if len(total.times_s):
        return total.scaled(1 / M_S2_PER_G), []
    if len(raw.times_s):  # iOS gives it in g and reversed, unless it is told to standardise
        return raw.scaled(-1 if not android and _is_in_g(raw, linear) else 1 / M_S2_PER_G), []
    if len(linear.times_s) and len(gravity.times_s):
        summed = Series(linear.times_s, linear.values + gravity.at(linear.times_s))
        return summed.scaled((1 if android else -1) / M_S2_PER_G), []
    as_if_flat = Series(linear.times_s, linear.values / M_S2_PER_G + [0, 0, 1])
    return as_if_flat, [_NO_GRAVITY] * bool(len(linear.times_s))


def _is_in_g(raw: Series, linear: Series) -> bool:
    """Whichever unit leaves 1 g once the motion is taken out, which holds within a crash too."""
    if not len(linear.times_s):
        return bool(np.linalg.norm(raw.values, axis=1).min() < 3)
    motion_g = linear.at(raw.times_s) / M_S2_PER_G

    def misfit(unit: float) -> float:
        return float(np.median(np.abs(np.linalg.norm(raw.values / unit - motion_g, axis=1) - 1)))

    return misfit(1) < misfit(M_S2_PER_G)


PROTOCOL = Protocol(
    name="sensor-logger",
    unit="phone",
    translate=translate,
    steps=(
        "In Sensor Logger's settings, under Data Streaming, enable HTTP Push with the URL {url}",
        "Switch on Accelerometer, Gravity, Gyroscope and Location, at 100 Hz or the fastest rate.",
        "Fix the phone in a holder, and start a recording. It protects only while it records.",
    ),
)
