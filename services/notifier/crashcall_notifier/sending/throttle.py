"""How many sends a channel may start now. No I/O."""

SLOTS = 24
HOLD_S = 0.5  # a slower send gives up its slot, so that it holds up no other
PAUSE_S = 0.5


class Throttle:
    """After a 429 it pauses, then starts one send at a time, so that the most urgent goes first."""

    def __init__(self, per_s: float | None = None) -> None:
        self._gap_s = 1 / per_s if per_s else 0
        self._slots = SLOTS
        self._started_s: dict[str, float] = {}
        self._closed_until_s = 0.0

    def room(self, now_s: float) -> int:
        if now_s < self._closed_until_s:
            return 0
        self._started_s = {r: s for r, s in self._started_s.items() if now_s - s < HOLD_S}
        return max(0, min(self._slots - len(self._started_s), 1 if self._gap_s else SLOTS))

    def reopens_in_s(self, now_s: float) -> float:
        """When to look again if there is no room."""
        return self._closed_until_s - now_s if now_s < self._closed_until_s else HOLD_S / 5

    def start(self, reference: str, now_s: float) -> None:
        self._started_s[reference] = now_s
        self._closed_until_s = max(self._closed_until_s, now_s + self._gap_s)

    def charge(self, more: int) -> None:
        """For a send that counts as more than one, as a text of several segments does."""
        self._closed_until_s += more * self._gap_s

    def finish(self, reference: str, now_s: float, throttled: bool) -> None:
        self._started_s.pop(reference, None)
        self._slots = 1 if throttled else min(self._slots + 1, SLOTS)
        if throttled:
            self._closed_until_s = max(self._closed_until_s, now_s + PAUSE_S)
