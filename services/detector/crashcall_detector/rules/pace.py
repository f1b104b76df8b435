"""Whether frames are live. Live ones all come equally late; a backlog catches up, or falls back."""

import math
from dataclasses import dataclass

_JITTER_S, _JITTER_SHARE, _MOST_JITTER_S = 0.5, 0.05, 2.5
_APART_S = 0.5  # frames that come closer together are one arrival
_MISSES = 3
_PROOF_S = 3.0
_PROOF_IF_LATER_S = 30.0  # frames have come sooner before, so the link may just be slow
_CAUGHT_UP_S = 5.0


@dataclass(slots=True)
class Pace:
    """A lag is our steady time when a frame came, less the unit's time at its end."""

    least_lag_s: float = math.inf
    live_lag_s: float | None = None  # once frames have kept to one
    # The lag on trial, and the arrivals that have agreed with it or been later.
    lag_s: float = math.inf
    since_s: float = 0.0
    hit_s: float = 0.0
    miss_s: float = 0.0
    hits: int = 0
    misses: int = 0

    def hear(self, lag_s: float, steady_s: float, telling: bool) -> bool:
        """Whether the least or the live lag may have changed. Only `telling` frames prove one."""
        later_s, jitter_s = lag_s - self.lag_s, _JITTER_S
        if not -jitter_s <= later_s <= jitter_s:
            jitter_s = min(_JITTER_S + _JITTER_SHARE * (steady_s - self.since_s), _MOST_JITTER_S)
        if later_s < -jitter_s or (later_s > jitter_s and self.misses >= _MISSES):
            self._try(lag_s, steady_s)
            return True
        if later_s > jitter_s:
            self._miss(steady_s)
            return False
        self.misses = 0
        on_trial = telling and self.live_lag_s != self.lag_s and steady_s - self.hit_s >= _APART_S
        if on_trial:
            self._hit(steady_s)
        return on_trial

    def _try(self, lag_s: float, steady_s: float) -> None:
        self.lag_s, self.hits, self.misses = lag_s, 0, 0
        self.since_s = self.hit_s = steady_s
        self.least_lag_s = min(self.least_lag_s, lag_s)
        if self.live_lag_s is not None and lag_s < self.live_lag_s - _CAUGHT_UP_S:
            self.live_lag_s = None

    def _hit(self, steady_s: float) -> None:
        self.hits, self.hit_s = self.hits + 1, steady_s
        later = self.lag_s > self.least_lag_s + _CAUGHT_UP_S
        if self.hits >= 2 and steady_s - self.since_s >= (_PROOF_IF_LATER_S if later else _PROOF_S):
            self.live_lag_s = self.lag_s

    def _miss(self, steady_s: float) -> None:
        if steady_s - self.miss_s >= _APART_S:
            self.misses, self.miss_s = self.misses + 1, steady_s
