"""What a receiver reports, however it is read, and the order of its fixes. No I/O."""

import contextlib
from collections.abc import Generator
from dataclasses import dataclass, replace

from crashcall_schemas.block import Fix
from crashcall_schemas.limits import MAX_SPEED_KMH

DAY_S = 86_400
# Beyond either of these, no fix is late: it is the receiver's time that went back.
_LATE_WITHIN_S = 120.0
_LATE_IN_A_ROW = 5
_RECKONED_M = 100.0
_RECKONED_DRIFT_M_PER_S = 5.0


@dataclass(frozen=True, slots=True)
class Position:
    fix: Fix
    speed_kmh: float | None = None
    time_s: float | None = None  # None until the receiver has given a date
    of_day_s: float | None = None
    reckoned: bool = False  # by dead reckoning, with no satellites


# A position, the reason why there is none, or None while the receiver says nothing.
Reports = Generator[Position | str | None, None, None]


def possible_speed(speed_kmh: float) -> float | None:
    return round(speed_kmh, 2) if 0 <= speed_kmh <= MAX_SPEED_KMH else None


def screened(reports: Reports) -> Reports:
    """Without the fixes that a newer one has overtaken, and with dead reckoning in doubt."""
    order, measured_s = _Order(), None
    with contextlib.closing(reports):
        for report in reports:
            if not isinstance(report, Position):
                yield report
            elif order.admits(report.of_day_s):
                if measured_s is None or not report.reckoned:
                    measured_s = report.of_day_s
                yield _doubted(report, measured_s) if report.reckoned else report


class _Order:
    def __init__(self) -> None:
        self._newest_s: float | None = None
        self._late_s: set[float] = set()

    def admits(self, of_day_s: float | None) -> bool:
        if of_day_s is None:
            return True
        if self._newest_s is not None and 0 < (self._newest_s - of_day_s) % DAY_S <= _LATE_WITHIN_S:
            self._late_s.add(of_day_s)
            if len(self._late_s) <= _LATE_IN_A_ROW:
                return False
        self._newest_s, self._late_s = of_day_s, set()
        return True


def _doubted(position: Position, measured_s: float | None) -> Position:
    """A receiver with no sensors of its own only carries on as before, so its speed is no news."""
    blind_s = 0.0
    if position.of_day_s is not None and measured_s is not None:
        blind_s = (position.of_day_s - measured_s) % DAY_S
    accuracy_m = max(position.fix.accuracy_m or 0, _RECKONED_M + _RECKONED_DRIFT_M_PER_S * blind_s)
    return replace(position, fix=position.fix._replace(accuracy_m=accuracy_m), speed_kmh=None)
