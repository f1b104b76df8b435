"""A tracker's or an app's record of one moment, and the frame and signal that it becomes."""

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime

from crashcall_ingress.rules.report import Report, in_order
from crashcall_schemas import limits
from crashcall_schemas.base import utc
from crashcall_schemas.block import Block, Fix
from crashcall_schemas.frame import FrameFix
from crashcall_schemas.unit import Signal

KMH_PER_M_S = 3.6
TRACKER, APP = "tracker", "app"  # their boots: such a unit's clock runs on through a restart
_LAST_KNOWN_M = 1000.0  # nothing says how old a last known position is
_CRASH_ALARMS = {"accident", "falldown"}


@dataclass(frozen=True)
class Record:
    time_s: float
    fix: Fix | None = None
    speed_kmh: float | None = None
    has_lock: bool = True  # without one, the fix is the last known and the speed means nothing
    ignition: bool | None = None
    alarm: bool = False
    sos: bool = False

    def block(self, boot: str) -> Block:
        """Numbered by its time, so that any ingress makes the same frame of a repeat."""
        seq = 2 * round(self.time_s * 1000) + self.alarm
        speed_kmh = possible_speed(self.speed_kmh) if self.has_lock else None
        block = Block(boot, seq, self.time_s, speed_kmh=speed_kmh, fix=self._best_fix())
        block.ignition, block.alarm, block.ack = self.ignition, self.alarm, self.alarm
        return block

    def signal(self, boot: str) -> Signal:
        fix = self._best_fix()
        where = FrameFix(**fix._asdict()) if fix else None
        return sos_at(self.time_s, where, boot)

    def _best_fix(self) -> Fix | None:
        if self.has_lock or self.fix is None:
            return self.fix
        return Fix(self.fix.lat, self.fix.lon, _LAST_KNOWN_M) if self.alarm or self.sos else None


def sos_at(time_s: float, fix: FrameFix | None, boot: str | None) -> Signal:
    return Signal(id=f"sos-{time_s:.3f}", time=utc(time_s), kind="sos", fix=fix, boot=boot)


def report_of(boot: str, records: Iterable[Record], traces: Iterable[Block] = ()) -> Report:
    records = sorted(records, key=lambda record: record.time_s)
    signals = [record.signal(boot) for record in records if record.sos]
    return Report(in_order([*(record.block(boot) for record in records), *traces]), signals)


def alarms_in(names: str | None) -> tuple[bool, bool]:
    """Whether Traccar's list of alarms holds a crash, and whether an SOS."""
    named = {name.strip().lower() for name in (names or "").split(",")}
    return bool(named & _CRASH_ALARMS), "sos" in named


def possible_speed(speed: float | None, to_kmh: float = 1.0) -> float | None:
    if speed is None or not 0 <= speed * to_kmh <= limits.MAX_SPEED_KMH:
        return None
    return round(speed * to_kmh, 2)


def fix_of(
    lat: float | None,
    lon: float | None,
    accuracy_m: float | None = None,
    heading_deg: float | None = None,
) -> Fix | None:
    if lat is None or lon is None:
        return None
    return limits.possible_fix(lat, lon, accuracy_m, heading_deg)


def time_of(stamp: float | str | None, now_s: float) -> float:
    """From Unix seconds or milliseconds, or ISO 8601. With no readable time it is now."""
    time_s = -1.0
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        time_s = _unix_s(stamp)
    return round(time_s if 0 < time_s < limits.MAX_TIME_S - 1 else now_s, 3)


def _unix_s(stamp: float | str | None) -> float:
    try:
        number = float(stamp or 0)
    except ValueError:
        time = datetime.fromisoformat(str(stamp).strip())
        return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()
    return number / 1000 if number >= limits.MAX_TIME_S else number
