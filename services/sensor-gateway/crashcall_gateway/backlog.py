"""What waits to be sent, in which order, and what is shed when there is too much. No I/O."""

from collections import OrderedDict, deque
from collections.abc import Iterable

from crashcall_gateway.parcels import Key, Parcel

RESEND_S = (2, 4, 8, 15)  # how long to wait for an ack, after each unanswered try
RESEND_AT_MOST = 100  # a server that does not answer should not cost the whole queue each time
SIGNALS_HEAD_START_S = 2.0
_AROUND_IMPACT_S = 60.0
_OVERHEAD_BYTES = 400  # of holding one parcel in memory


class Backlog:
    """Signals go first, then the frames of a crash, other kept frames, and quiet frames last."""

    def __init__(self, limit_bytes: int) -> None:
        self.kept: dict[Key, Parcel] = {}
        self._limit_bytes = limit_bytes
        self._bytes = 0
        self._quiet: OrderedDict[Key, Parcel] = OrderedDict()
        self._due: deque[Parcel] = deque()  # kept parcels to send, or to send again
        self._impacts_s: deque[float] = deque(maxlen=20)
        self._tries = 0
        self._waiting_since_s = 0.0
        self._frames_wait_until_s = 0.0

    @property
    def unsent(self) -> int:
        return len(self._quiet) + len(self._due)

    def put(self, parcels: Iterable[Parcel]) -> list[Key]:
        """Returns the kept parcels that were shed to make room."""
        for parcel in parcels:
            self._forget(parcel.key)
            self._bytes += _size(parcel)
            (self.kept if parcel.kept else self._quiet)[parcel.key] = parcel
            if parcel.kept:
                self._due.append(parcel)
            if parcel.is_signal:
                self._sort()
        return self._shed()

    def put_back(self, quiet: list[Parcel]) -> None:
        """Quiet parcels that the broker never confirmed."""
        for parcel in reversed(quiet):
            if parcel.key not in self.kept:
                self._bytes += _size(parcel)
                self._quiet[parcel.key] = parcel
                self._quiet.move_to_end(parcel.key, last=False)

    def favour(self, impact_s: float) -> None:
        if impact_s not in self._impacts_s:
            self._impacts_s.append(impact_s)
            self._sort()

    def acknowledge(self, key: Key, now_s: float) -> None:
        if key in self.kept:
            self._forget(key)
            self._tries, self._waiting_since_s = 0, now_s

    def rewind(self, now_s: float) -> None:
        """On a new connection. The server should hear of a cancel before the crash it cancels."""
        self._due = deque(sorted(self.kept.values(), key=self._rank))
        self._tries = 0
        self._frames_wait_until_s = now_s + SIGNALS_HEAD_START_S

    def take(self, now_s: float, *, quiet_too: bool) -> Parcel | None:
        """The next parcel to publish."""
        if self.kept and not self._due and self._ack_is_overdue(now_s):
            self._due = deque(sorted(self.kept.values(), key=self._rank)[:RESEND_AT_MOST])
            self._tries += 1
        while self._due and self._due[0].key not in self.kept:
            self._due.popleft()
        if self._due:
            if not self._due[0].is_signal and self._signals_are_ahead(now_s):
                return None
            self._waiting_since_s = now_s
            return self._due.popleft()
        if self._quiet and quiet_too:
            return self._forget(next(iter(self._quiet)))
        return None

    def holds_any_near(self, impact_s: float) -> bool:
        return any(_near(parcel, impact_s) for parcel in self.kept.values())

    def _ack_is_overdue(self, now_s: float) -> bool:
        return now_s >= self._waiting_since_s + RESEND_S[min(self._tries, len(RESEND_S) - 1)]

    def _signals_are_ahead(self, now_s: float) -> bool:
        return now_s < self._frames_wait_until_s and any(p.is_signal for p in self.kept.values())

    def _rank(self, parcel: Parcel) -> int:
        if parcel.is_signal:
            return 0
        return 1 if any(_near(parcel, impact_s) for impact_s in self._impacts_s) else 2

    def _sort(self) -> None:
        self._due = deque(sorted(self._due, key=self._rank))

    def _shed(self) -> list[Key]:
        while self._bytes > self._limit_bytes and self._quiet:
            self._forget(next(iter(self._quiet)))
        if self._bytes <= self._limit_bytes:
            return []
        # The oldest knocks that were judged harmless go next. A tenth at once keeps this rare.
        lost = []
        for parcel in sorted(self.kept.values(), key=lambda parcel: -self._rank(parcel)):
            if self._bytes <= 0.9 * self._limit_bytes:
                break
            self._forget(parcel.key)
            lost.append(parcel.key)
        self._due = deque(parcel for parcel in self._due if parcel.key in self.kept)
        return lost

    def _forget(self, key: Key) -> Parcel | None:
        parcel = self.kept.pop(key, None) or self._quiet.pop(key, None)
        self._bytes -= _size(parcel) if parcel else 0
        return parcel


def _size(parcel: Parcel) -> int:
    return len(parcel.payload) + _OVERHEAD_BYTES


def _near(parcel: Parcel, impact_s: float) -> bool:
    return abs(parcel.time_s - impact_s) <= _AROUND_IMPACT_S
