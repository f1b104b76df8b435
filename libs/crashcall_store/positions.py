"""Where the ambulances last said they were, and whether they are free."""

from collections.abc import Iterable, Sequence

from crashcall_store import keys
from crashcall_store.connection import Pipe, Store
from crashcall_store.records.positions import Position

POSITIONS = keys.PREFIX + "positions"  # responder id → Position
POSITIONS_GEO = keys.PREFIX + "positions:geo"  # the free ones among them
_IN_RANGE_KM = 1000
_GEO_MAX_LAT = 85.05  # Redis indexes no further north or south


def queue_position(pipe: Pipe, position: Position) -> None:
    pipe.hset(POSITIONS, position.responder_id, position.model_dump_json())
    if position.available:
        pipe.geoadd(POSITIONS_GEO, (position.lon, indexed_lat(position.lat), position.responder_id))
    else:
        pipe.zrem(POSITIONS_GEO, position.responder_id)


def queue_forget(pipe: Pipe, responder_id: str) -> None:
    pipe.hdel(POSITIONS, responder_id)
    pipe.zrem(POSITIONS_GEO, responder_id)


async def get_positions(store: Store, ids: Sequence[str] | None = None) -> dict[str, Position]:
    """The last reports of those among `ids`, or of all. Stale ones too: ask each if it is live."""
    if ids is None:
        stored = await store.hvals(POSITIONS)
    else:
        stored = await store.hmget(POSITIONS, ids) if ids else []
    return parse_positions(stored)


def parse_positions(stored: Iterable[bytes | None]) -> dict[str, Position]:
    positions = (Position.model_validate_json(text) for text in stored if text)
    return {position.responder_id: position for position in positions}


async def free_near(store: Store, lat: float, lon: float, count: int) -> list[str]:
    """The ambulances that last reported themselves free, nearest first."""
    [found] = await queue_free_near(store.pipeline(transaction=False), lat, lon, count).execute()
    return [responder_id.decode() for responder_id in found]


def queue_free_near(pipe: Pipe, lat: float, lon: float, count: int) -> Pipe:
    where = {"longitude": lon, "latitude": indexed_lat(lat), "radius": _IN_RANGE_KM, "unit": "km"}
    return pipe.geosearch(POSITIONS_GEO, **where, sort="ASC", count=count)


def indexed_lat(lat: float) -> float:
    """The nearest latitude that a geo index takes."""
    return max(-_GEO_MAX_LAT, min(lat, _GEO_MAX_LAT))
