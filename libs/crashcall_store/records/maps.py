"""Questions about the map, and their answers."""

from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import Field

from crashcall_schemas.base import Id, Latitude, Longitude, Message
from crashcall_schemas.events import CrashEvent, Location, RankedResponder, Stage

RoadClass = Literal[
    "motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential",
    "service", "track", "ferry",
]  # fmt: skip


class NearestQuestion(Message):
    about: Literal["nearest"] = "nearest"
    lat: Latitude
    lon: Longitude
    heading_deg: float | None = None
    limit: int = Field(10, ge=1, le=50)
    responder_id: Id | None = Field(None, description="Only this crew, even if it is busy.")

    @classmethod
    def at(cls, place: Location, responder_id: str | None = None) -> Self:
        return cls(
            lat=place.lat, lon=place.lon, heading_deg=place.heading_deg, responder_id=responder_id
        )


class Nearest(Message):
    """Help for one position, fastest first."""

    responders: list[RankedResponder] = Field([], description="Stations and free ambulances.")
    hospitals: list[RankedResponder] = Field([], description="Timed from the position to them.")
    route: list[tuple[float, float]] = Field([], description="The first responder's [lat, lon]s.")
    road: str | None = None
    place: str | None = None

    def put_on(
        self, crash: CrashEvent, location: Location | None, now: datetime
    ) -> tuple[Stage, CrashEvent]:
        """The crash at that location, with this help."""
        names = {"road": self.road, "place": self.place}
        fields = {
            "location": location and location.model_copy(update=names),
            "responders": self.responders,
            "route": self.route,
            "hospital": self.hospitals[0] if self.hospitals else None,
            "located_at": crash.located_at or now,
            "status": "located" if crash.status == "detected" else crash.status,
        }
        return "updated" if crash.located_at else "located", crash.model_copy(update=fields)


class Box(Message):
    south: Latitude
    west: Longitude
    north: Latitude
    east: Longitude


class RoadsQuestion(Message):
    about: Literal["roads"] = "roads"
    box: Box | None = None


class Road(Message):
    kind: RoadClass
    name: str | None = None
    points: list[tuple[float, float]] = Field(description="[lat, lon]s.")


class Place(Message):
    name: str
    lat: Latitude
    lon: Longitude


class Drawing(Message):
    """What there is to draw in a box. All is empty if no roads have been imported."""

    roads: list[Road] = []
    places: list[Place] = Field([], description="Largest first.")
    bounds: Box | None = Field(None, description="Of the whole map.")
    complete: bool = Field(True, description="False if lesser roads were left out.")


class NameQuestion(Message):
    about: Literal["name"] = "name"
    text: str = Field(description="A road or a town, or a road, a comma and a town.")


class Named(Message):
    places: list[Place] = Field([], description="The best match first.")


Question = NearestQuestion | RoadsQuestion | NameQuestion


class Asked(Message):
    """An entry of the list of questions."""

    reply_to: str
    expires_s: float
    question: Annotated[Question, Field(discriminator="about")]
