"""An export with a table for each sensor, as phyphox and Sensor Logger write it."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from crashcall_files.recordings.channels import ACCEL, GRAVITY, TIME, Rows, join, take


def merged(sources: Sequence[Iterator[Rows]]) -> Iterator[Rows]:
    """The sources' rows in order of time, holding one chunk of each."""
    waiting = {source: rows for source in sources if (rows := next(source, None))}
    while waiting:
        horizon_s = min(rows[TIME].max() for rows in waiting.values())
        due = join(*(take(rows, rows[TIME] <= horizon_s) for rows in waiting.values()))
        yield take(due, np.argsort(due[TIME], kind="stable"))
        for source, rows in list(waiting.items()):
            later = take(rows, rows[TIME] > horizon_s)
            if rest := later if len(later[TIME]) else next(source, None):
                waiting[source] = rest
            else:
                del waiting[source]


def with_gravity(chunks: Iterable[Rows]) -> Iterator[Rows]:
    """Adds gravity, where it was logged apart, to the acceleration at each sample's own time."""
    for rows in chunks:
        for accel, gravity in zip(ACCEL, GRAVITY, strict=True):
            values = rows.pop(gravity, None)
            if values is None or accel not in rows or np.isnan(values).all():
                continue
            read = np.flatnonzero(~np.isnan(values))
            read = read[np.argsort(rows[TIME][read], kind="stable")]
            between = np.interp(rows[TIME], rows[TIME][read], values[read])
            rows[accel] = rows[accel] + np.where(np.isnan(values), between, values)
        yield rows
