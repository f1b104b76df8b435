"""The last that was heard from each vehicle."""

from crashcall_schemas.base import Id, Latitude, Longitude, Message, Time
from crashcall_schemas.events import TrackPoint


class Sighting(Message):
    """The value in the `sightings` hash, which the detector refreshes every few seconds."""

    seen: Time
    fix: TrackPoint | None = None
    faults: list[str] = []  # what the detector finds wrong with the unit's data
    sparse: bool = False  # a tracker, which may report only hourly while parked


class Position(Message):
    """An ambulance's last report, at its best fix. No restart can revive it past its expiry."""

    responder_id: Id
    lat: Latitude
    lon: Longitude
    time: Time
    available: bool
    heading_deg: float | None = None
    accuracy_m: float | None = None
    busy_since: Time | None = None  # when it last turned busy; kept once it is free again
    live_until: Time
    forget_at: Time

    def live(self, now_s: float) -> bool:
        return now_s < self.live_until.timestamp()

    def busy(self, now_s: float) -> bool:
        """A crew that said it was busy and fell silent is probably still with its patient."""
        return not self.available and now_s < self.forget_at.timestamp()
