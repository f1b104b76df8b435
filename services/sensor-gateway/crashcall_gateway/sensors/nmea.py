"""Positions from NMEA 0183: RMC, GGA, GLL and GNS, from any talker."""

import re
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from pynmeagps import NMEAMessageError, NMEAParseError, NMEAReader, NMEATypeError

from crashcall_gateway.sensors.gps_time import LIVE_SINCE_S, unrolled
from crashcall_gateway.sensors.position import DAY_S, Position, Reports, possible_speed
from crashcall_gateway.wire import Wire
from crashcall_schemas.distance import KMH_PER_KNOT
from crashcall_schemas.limits import possible_fix

_SENTENCE = re.compile(rb"\$[A-OQ-Z][A-Z0-9](?:RMC|GGA|GLL|GNS|ZDA),[ -#%-)+-~]{0,150}\*\w\w")
# The library reads a blank hemisphere as north, and 99 minutes as a number like any other.
_POSITION = re.compile(rb",\d\d[0-5]\d\.\d+,[NS],\d{2,3}[0-5]\d\.\d+,[EW],")
_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)((?:[0-5]\d|60)(?:\.\d+)?)")
_METRES_PER_HDOP = 5.0
_JUNK_BYTES = 4000  # several seconds of any receiver's sentences


class NmeaReader:
    """Each valid sentence gives a position, with what earlier ones said of the same instant."""

    def __init__(self, earliest_s: float = LIVE_SINCE_S) -> None:
        self.junk_bytes = 0  # since the last sentence that could be read
        self._earliest_s = earliest_s
        self._rest = b""
        self._last: Position | None = None
        self._dated_s: float | None = None
        self._has_fix = False

    def feed(self, data: bytes) -> Iterator[Position | None]:
        """None stands for a sentence which says that there is no fix."""
        self.junk_bytes += len(data)
        data = self._rest + data
        sentences = list(_SENTENCE.finditer(data))
        end = sentences[-1].end() if sentences else 0
        self._rest = data[end:][-200:]
        for sentence in sentences:
            if (message := _parse(sentence[0])) is None:
                continue
            self.junk_bytes = 0
            if message.msgID == "ZDA":
                self._take_zda(message.payload)
            else:
                self._has_fix = _is_valid(message) and bool(_POSITION.search(sentence[0]))
                yield self._position(message) if self._has_fix else None

    def _position(self, message: Any) -> Position | None:
        fields = message.payload
        of_day_s = _time_of_day(fields[4 if message.msgID == "GLL" else 0])
        if message.msgID == "RMC" and len(fields) > 8:
            self._take_date(fields[8], "%d%m%y", of_day_s)
        hdop, knots = _number(message, "HDOP"), _number(message, "spd")
        lat, lon = _number(message, "lat"), _number(message, "lon")
        if lat is None or lon is None:
            return None
        accuracy_m = hdop and round(hdop * _METRES_PER_HDOP, 1)
        heading_deg = _number(message, "cog")
        speed_kmh = None if knots is None else possible_speed(knots * KMH_PER_KNOT)
        reckoned = set(getattr(message, "posMode", "")) - {"N"} == {"E"}
        if (last := self._last) and of_day_s is not None and last.of_day_s == of_day_s:
            reckoned |= last.reckoned
            accuracy_m = accuracy_m or last.fix.accuracy_m
            heading_deg = last.fix.heading_deg if heading_deg is None else heading_deg
            speed_kmh = last.speed_kmh if speed_kmh is None else speed_kmh
        fix = possible_fix(lat, lon, accuracy_m, heading_deg)
        self._last = fix and Position(fix, speed_kmh, self._dated(of_day_s), of_day_s, reckoned)
        return self._last

    def _take_zda(self, fields: list[str]) -> None:
        # Without a fix, a receiver's date is only its own guess.
        if self._has_fix:
            self._take_date("".join(fields[1:4]), "%d%m%Y", _time_of_day(fields[0]))

    def _take_date(self, date: str, form: str, of_day_s: float | None) -> None:
        if of_day_s is None or not date.isdigit() or len(date) not in (6, 8):
            return
        try:
            midnight_s = datetime.strptime(date, form).replace(tzinfo=UTC).timestamp()
        except ValueError:
            return
        if midnight_s < self._earliest_s + 100 * 365 * DAY_S:
            self._dated_s = unrolled(midnight_s + of_day_s, self._earliest_s)

    def _dated(self, of_day_s: float | None) -> float | None:
        """The nearest instant with this time of day, which carries a date over midnight."""
        if of_day_s is None or self._dated_s is None:
            return None
        self._dated_s = round((self._dated_s - of_day_s) / DAY_S) * DAY_S + of_day_s
        return self._dated_s


def _parse(sentence: bytes) -> Any:
    try:
        return NMEAReader.parse(sentence)
    except (NMEAMessageError, NMEAParseError, NMEATypeError):
        return None


def _is_valid(message: Any) -> bool:
    """Mode N is no fix. Mode M, or quality 7, is a position that somebody typed in.

    Quality 6 is a guess. Where it is real dead reckoning, the RMC sentence is valid.
    """
    mode = getattr(message, "posMode", "")
    if message.msgID == "GGA":
        return getattr(message, "quality", 0) in (1, 2, 3, 4, 5, 8, 9)
    if message.msgID == "GNS":
        return bool(set(mode) - {"N", "M"})
    return getattr(message, "status", "") == "A" and mode not in ("N", "M")


def _number(message: Any, name: str) -> float | None:
    value = getattr(message, name, None)
    return value if isinstance(value, int | float) and abs(value) < 1e9 else None


def _time_of_day(text: str) -> float | None:
    match = _TIME.fullmatch(text)
    return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3]) if match else None


def read_nmea(source: str, baud: int) -> Reports:
    reader = NmeaReader()
    with Wire(source, baud) as wire:
        while True:
            heard = list(reader.feed(wire.read(0.5)))
            if positions := [position for position in heard if position]:
                yield from positions
            elif reader.junk_bytes > _JUNK_BYTES:
                yield "it does not send NMEA; is the baud rate right?"
            else:
                yield "no fix" if heard else None
            time.sleep(0.1)
