"""One warning for each spell above a vehicle's speed limit."""

from crashcall_detection.findings import OverSpeed

_OVER_S = 2.0  # a single wild reading is no offence
_UNDER_S = 10.0  # nor is hovering around the limit many offences


class SpeedLimit:
    __slots__ = ("_last_s", "_spell_s", "_warned", "limit_kmh")

    def __init__(self, limit_kmh: float) -> None:
        self.limit_kmh = limit_kmh
        self._warned = False
        self._spell_s: float | None = None  # how long the speed has disagreed with `_warned`
        self._last_s = 0.0

    @property
    def idle(self) -> bool:
        """Whether a speed within the limit would change nothing."""
        return not self._warned and self._spell_s is None

    def check(self, time_s: float, speed_kmh: float) -> OverSpeed | None:
        step_s, self._last_s = min(abs(time_s - self._last_s), _OVER_S), time_s
        if (speed_kmh > self.limit_kmh) == self._warned:
            self._spell_s = None
            return None
        self._spell_s = 0.0 if self._spell_s is None else self._spell_s + step_s
        if self._spell_s < (_UNDER_S if self._warned else _OVER_S) - 0.01:
            return None
        self._warned, self._spell_s = not self._warned, None
        if not self._warned:
            return None
        text = f"Driving at {speed_kmh:.0f} km/h; the limit is {self.limit_kmh:g} km/h"
        return OverSpeed(time_s, text, speed_kmh, self.limit_kmh)
