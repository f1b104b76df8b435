"""How often a run is judged. This bounds the cost of rough ground, whatever the blocks."""

from dataclasses import dataclass

from crashcall_schemas.limits import MAX_FRAME_S

_STEADY_S = 0.95
_BRISK_S = 0.25
_ALERT_S = 0.09  # before anything is found, so that `watching` is never far behind
_HASTE_S = 0.8  # after a jolt, until its aftermath is known
_IN_BULK_S = MAX_FRAME_S / 2  # a long frame is all there already, and is judged twice at most
_MAX_CREDIT = 12.0
_CREDIT_PER_S = 0.1


@dataclass(slots=True)
class Pace:
    """Once a second is always allowed. Sooner takes credit, which a crash finds saved up."""

    unsure: bool = False  # something failed the screen, and has not been looked at
    unseen_s: float = 0.0  # how much data has come since the last look
    _haste_s: float = 0.0
    _credit: float = _MAX_CREDIT

    @property
    def rested(self) -> bool:
        return not self.unsure and self._credit >= _MAX_CREDIT

    def add(self, length_s: float, *, jolt: bool) -> None:
        self.unseen_s += length_s
        self._haste_s = _HASTE_S if jolt else self._haste_s - length_s
        self._credit = min(self._credit + _CREDIT_PER_S * length_s, _MAX_CREDIT)

    def is_due(self, *, watching: bool, in_bulk: bool) -> bool:
        if in_bulk and watching:
            return self.unseen_s >= _IN_BULK_S
        if self._credit < 1 or (watching and self._haste_s < 0):
            return self.unseen_s >= _STEADY_S
        return self._haste_s == _HASTE_S or self.unseen_s >= (_BRISK_S if watching else _ALERT_S)

    def looked(self, *, judged: bool) -> None:
        if judged and self.unseen_s < _STEADY_S:
            self._credit = max(0.0, self._credit - 1)
        self.unsure, self.unseen_s = False, 0.0
