"""Where an alarm is, and on whose clock things were noted. No I/O, and no clock."""

from pydantic import BaseModel

from crashcall_detection.findings import SAME_CRASH_S
from crashcall_schemas.block import Fix
from crashcall_schemas.distance import distance_m

FRESH_FIX_S = 60.0
VAGUE_M = 100.0
_AT_REST_WITHIN_M = 30.0
_AT_REST_AFTER_S = 15.0
_FOLLOWED_AT_REST_S = 120.0  # longer than a red light


class Noted(BaseModel):
    """Something with times on the unit's clock, as that was when it was noted."""

    boot: str | None = None
    clock_unset: bool = False


class LastFix(Noted):
    fix: Fix
    time_s: float
    arrived_at: Fix | None = None
    stood_s: float = 0  # near `arrived_at`

    @property
    def is_at_rest(self) -> bool:
        return self.stood_s >= _AT_REST_AFTER_S

    def after(self, earlier: "LastFix | None") -> "LastFix":
        """With how long the vehicle has stood here."""
        if not earlier:
            return self
        arrived_at = earlier.arrived_at or earlier.fix
        if distance_m(arrived_at[:2], self.fix[:2]) > _AT_REST_WITHIN_M:
            return self
        stood_s = earlier.stood_s + max(0, self.time_s - earlier.time_s)
        return self.model_copy(update={"arrived_at": arrived_at, "stood_s": stood_s})

    def stepped(self, step_s: float, boot: str | None) -> "LastFix":
        """A fix that an earlier run noted on a right clock is rightly dated already."""
        if self.boot != boot and not self.clock_unset:
            return self
        return self.model_copy(update={"time_s": self.time_s + step_s, "clock_unset": False})

    def improves_on(self, place: "LastFix", event_s: float, *, may_drive_on: bool) -> bool:
        """A wreck soon rests and then stays, so its first fix may be late. An SOS may drive on."""
        if self.time_s <= place.time_s:
            return False
        if event_s - place.time_s > SAME_CRASH_S or (place.fix.accuracy_m or 0) >= VAGUE_M:
            return True
        if may_drive_on:
            return min(place.time_s - event_s, place.stood_s) < _FOLLOWED_AT_REST_S
        return self.time_s - event_s < FRESH_FIX_S
