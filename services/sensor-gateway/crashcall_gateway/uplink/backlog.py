"""What waits to be sent, in which order, and what is shed when there is too much. No I/O."""

from collections import OrderedDict, deque
from collections.abc import Iterable

from crashcall_gateway.uplink.message import Key, Queued

RESEND_S = (2, 4, 8, 15)  # how long to wait for an ack, after each unanswered try
RESEND_AT_MOST = 100  # a server that does not answer should not cost the whole queue each time
SIGNALS_HEAD_START_S = 2.0
_AROUND_IMPACT_S = 60.0
_OVERHEAD_BYTES = 400  # of holding one message in memory


class Backlog:
    """Signals go first, then the frames of a crash, other kept frames, and quiet frames last."""

    def __init__(self, limit_bytes: int) -> None:
        self.kept: dict[Key, Queued] = {}
        self._limit_bytes = limit_bytes
        self._bytes = 0
        self._quiet: OrderedDict[Key, Queued] = OrderedDict()
        self._due: deque[Queued] = deque()  # kept messages to send, or to send again
        self._impacts_s: deque[float] = deque(maxlen=20)
        self._herald: Key | None = None  # goes before all else
        self._tries = 0
        self._waiting_since_s = 0.0
        self._frames_wait_until_s = 0.0

    @property
    def unsent(self) -> int:
        return len(self._quiet) + len(self._due)

    def put(self, entries: Iterable[Queued]) -> list[Key]:
        """Returns the kept messages that were shed to make room."""
        for entry in entries:
            self._forget(entry.key)
            self._bytes += _size(entry)
            (self.kept if entry.kept else self._quiet)[entry.key] = entry
            if entry.kept:
                self._due.append(entry)
            if entry.is_signal:
                self._sort()
        return self._shed()

    def put_back(self, quiet: list[Queued]) -> None:
        """Quiet messages that the broker never confirmed."""
        for entry in reversed(quiet):
            if entry.key not in self.kept:
                self._bytes += _size(entry)
                self._quiet[entry.key] = entry
                self._quiet.move_to_end(entry.key, last=False)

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
        # On an unset clock, only the newest frame can tell the server how old the rest are.
        newest = next(reversed(self._quiet.values()), None)
        self._herald = newest.key if newest and newest.clock_unset and self.kept else None

    def take(self, now_s: float, *, quiet_too: bool) -> Queued | None:
        """The next message to publish."""
        if quiet_too and self._herald and self._herald in self._quiet:
            return self._forget(self._herald)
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
        """A signal may be about an impact however much later it came."""
        return any(entry.is_signal or _near(entry, impact_s) for entry in self.kept.values())

    def _ack_is_overdue(self, now_s: float) -> bool:
        return now_s >= self._waiting_since_s + RESEND_S[min(self._tries, len(RESEND_S) - 1)]

    def _signals_are_ahead(self, now_s: float) -> bool:
        return now_s < self._frames_wait_until_s and any(
            entry.is_signal for entry in self.kept.values()
        )

    def _rank(self, entry: Queued) -> int:
        if entry.is_signal:
            return 0
        return 1 if any(_near(entry, impact_s) for impact_s in self._impacts_s) else 2

    def _sort(self) -> None:
        self._due = deque(sorted(self._due, key=self._rank))

    def _shed(self) -> list[Key]:
        while self._bytes > self._limit_bytes and self._quiet:
            self._forget(next(iter(self._quiet)))
        if self._bytes <= self._limit_bytes:
            return []
        # The oldest knocks that were judged harmless go next. A tenth at once keeps this rare.
        lost = []
        for entry in sorted(self.kept.values(), key=lambda entry: -self._rank(entry)):
            if self._bytes <= 0.9 * self._limit_bytes:
                break
            self._forget(entry.key)
            lost.append(entry.key)
        self._due = deque(entry for entry in self._due if entry.key in self.kept)
        return lost

    def _forget(self, key: Key) -> Queued | None:
        entry = self.kept.pop(key, None) or self._quiet.pop(key, None)
        self._bytes -= _size(entry) if entry else 0
        return entry


def _size(entry: Queued) -> int:
    return len(entry.payload) + _OVERHEAD_BYTES


def _near(entry: Queued, impact_s: float) -> bool:
    return abs(entry.time_s - impact_s) <= _AROUND_IMPACT_S
