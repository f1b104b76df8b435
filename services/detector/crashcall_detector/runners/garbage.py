"""When a reading loop collects its garbage."""

import gc

_EVERY = 100  # messages


class Collector:
    def __init__(self) -> None:
        # An older generation holds the whole fleet, and a crash would wait while it is walked.
        gc.set_threshold(2000, 100_000, 10)
        self._uncollected = 0

    def after(self, messages: int) -> None:
        """Often, while the new frames are few and still in the processor's cache."""
        self._uncollected += messages
        if self._uncollected >= _EVERY:
            self._uncollected = 0
            gc.collect(0)
