"""The last that was heard from each vehicle."""

from crashcall_schemas.base import Message, Time
from crashcall_schemas.events import TrackPoint


class Sighting(Message):
    """The value in the `sightings` hash, which the detector refreshes every few seconds."""

    seen: Time
    fix: TrackPoint | None = None
