"""The last that was heard from each vehicle."""

from crashcall_schemas.base import Id, Latitude, Longitude, Message, Time
from crashcall_schemas.events import TrackPoint


class Sighting(Message):
    """The value in the `sightings` hash, which the detector refreshes every few seconds."""

    seen: Time
    fix: TrackPoint | None = None


class Position(Message):
    """An ambulance's last report. It carries its own expiry, so no restart can revive it."""

    responder_id: Id
    lat: Latitude
    lon: Longitude
    time: Time
    available: bool
    heading_deg: float | None = None
    live_until: Time
    forget_at: Time

    def live(self, now_s: float) -> bool:
        return now_s < self.live_until.timestamp()

    def busy(self, now_s: float) -> bool:
        """A crew that said it was busy and fell silent is probably still with its patient."""
        return not self.available and now_s < self.forget_at.timestamp()
