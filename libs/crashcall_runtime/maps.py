"""Questions about the map, which a running locator answers through Redis."""

import secrets
import time
from typing import Annotated, Literal, TypeVar

from pydantic import Field

from crashcall_runtime import keys
from crashcall_runtime.errors import UserError
from crashcall_runtime.store import Store
from crashcall_schemas.base import Latitude, Longitude, Message
from crashcall_schemas.events import RankedResponder

QUESTIONS = keys.PREFIX + "locator:questions"
PATIENCE_S = 5
_MAX_WAITING = 100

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


class Nearest(Message):
    """Help for one position, fastest first."""

    responders: list[RankedResponder] = Field([], description="Stations and free ambulances.")
    hospitals: list[RankedResponder] = Field([], description="Timed from the position to them.")
    route: list[tuple[float, float]] = Field([], description="The first responder's [lat, lon]s.")
    road: str | None = None
    place: str | None = None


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


class Asked(Message):
    """An entry of the list of questions."""

    reply_to: str
    expires_s: float
    question: Annotated[NearestQuestion | RoadsQuestion, Field(discriminator="about")]


class LocatorUnavailable(UserError):
    """No locator answered in time."""


Answer = TypeVar("Answer", Nearest, Drawing)


async def ask_nearest(store: Store, question: NearestQuestion) -> Nearest:
    return await _ask(store, question, Nearest)


async def ask_roads(store: Store, box: Box | None = None) -> Drawing:
    """The roads in the box, or in the whole map; of too many, only the greater ones."""
    return await _ask(store, RoadsQuestion(box=box), Drawing)


async def _ask(
    store: Store, question: NearestQuestion | RoadsQuestion, answer: type[Answer]
) -> Answer:
    reply_to = f"{keys.PREFIX}locator:answer:{secrets.token_hex(8)}"
    asked = Asked(reply_to=reply_to, expires_s=time.time() + PATIENCE_S, question=question)
    pipe = store.pipeline()
    pipe.lpush(QUESTIONS, asked.model_dump_json())
    pipe.ltrim(QUESTIONS, 0, _MAX_WAITING - 1)
    pipe.expire(QUESTIONS, PATIENCE_S)
    await pipe.execute()
    if reply := await store.blpop([reply_to], timeout=PATIENCE_S):
        return answer.model_validate_json(reply[1])
    raise LocatorUnavailable(f"no locator answered in {PATIENCE_S} s: is one running?")
