"""GPS counts weeks in ten bits, so a receiver's date may be whole eras of 19.6 years early."""

from datetime import UTC, datetime

ERA_S = 1024 * 7 * 86_400
# No live date is earlier than this release. A log may be as old as it likes.
LIVE_SINCE_S = datetime(2026, 1, 1, tzinfo=UTC).timestamp()
LOGS_SINCE_S = datetime(2000, 1, 1, tzinfo=UTC).timestamp()
_COLD_START_UNTIL_S = datetime(1981, 1, 1, tzinfo=UTC).timestamp()


def unrolled(time_s: float, earliest_s: float) -> float | None:
    """None for 1980, where a receiver's clock starts when it knows no better."""
    if time_s < _COLD_START_UNTIL_S:
        return None
    return time_s if time_s >= earliest_s else earliest_s + (time_s - earliest_s) % ERA_S
