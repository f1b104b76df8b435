"""One reading of the server's clock. See clock.py."""

from typing import NamedTuple


class Moment(NamedTuple):
    now_s: float  # Unix time
    stepped_s: float = 0.0  # the sum of the clock's steps so far

    @property
    def steady_s(self) -> float:
        return self.now_s - self.stepped_s
