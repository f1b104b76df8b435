"""Positions from gpsd's JSON protocol."""

import re
import time

from pydantic import ValidationError

from crashcall_gateway.sensors.gps_time import LIVE_SINCE_S, unrolled
from crashcall_gateway.sensors.position import DAY_S, Position, Reports, possible_speed
from crashcall_gateway.wire import Lines, Wire
from crashcall_schemas.base import Message, Time
from crashcall_schemas.frame import Reading
from crashcall_schemas.limits import MAX_TIME_S, possible_fix

_WATCH = b'?WATCH={"enable":true,"json":true};\n'
_IS_TPV = re.compile(rb'"class" *: *"TPV"')
_RECKONED, _TYPED_IN = 5, 7  # of a report's status


class _Tpv(Message):
    mode: int = 0
    status: Reading[int] = None
    time: Reading[Time] = None
    lat: Reading[float] = None
    lon: Reading[float] = None
    eph: Reading[float] = None
    track: Reading[float] = None
    speed: Reading[float] = None  # m/s


def parse(line: bytes) -> Position | str | None:
    if not _IS_TPV.search(line):
        return None if line.startswith(b'{"class"') else "that is not gpsd"
    try:
        tpv = _Tpv.model_validate_json(line)
    except ValidationError:
        return "it sends reports that cannot be read"
    if tpv.mode < 2 or tpv.status == _TYPED_IN or tpv.lat is None or tpv.lon is None:
        return "no fix"
    if not (fix := possible_fix(tpv.lat, tpv.lon, tpv.eph, tpv.track)):
        return "no fix"
    speed_kmh = None if tpv.speed is None else possible_speed(tpv.speed * 3.6)
    reckoned = tpv.status == _RECKONED
    if tpv.time is None or tpv.time.timestamp() >= MAX_TIME_S:
        return Position(fix, speed_kmh, reckoned=reckoned)
    time_s = tpv.time.timestamp()
    return Position(
        fix, speed_kmh, unrolled(time_s, LIVE_SINCE_S), round(time_s % DAY_S, 3), reckoned
    )


def read_gpsd(source: str) -> Reports:
    """`gpsd://host:port`, of which the host and the port may be left out."""
    address = source.removeprefix("gpsd").lstrip(":/").rstrip("/") or "127.0.0.1"
    lines = Lines()
    with Wire(address if re.search(r":\d+$", address) else f"{address}:2947", 0) as wire:
        wire.write(_WATCH)
        while True:
            yield from [parse(line) for line in lines.feed(wire.read(0.5))] or [None]
            time.sleep(0.1)
