"""Which devices may get in, and which were turned away. Only the hashes of secrets are stored."""

import hashlib
import secrets
from collections.abc import Mapping

from crashcall_schemas.base import utc
from crashcall_store import keys
from crashcall_store.connection import Pipe, Store
from crashcall_store.records.devices import Link

TRACKER_PORT = keys.PREFIX + "devices:tracker-port"  # there while an ingress listens
_FLEET_LINKS = keys.PREFIX + "devices:traccar-links"
_UNKNOWN = keys.PREFIX + "devices:unknown"

MAX_LINKS = 5  # of one kind, for one vehicle
MAX_UNKNOWN = 200
_UNKNOWN_KEPT_S = 7 * 86400


def links_key(vehicle_id: str | None) -> str:
    """None is the whole fleet."""
    return keys.vehicle_part(vehicle_id, "links") if vehicle_id else _FLEET_LINKS


def digest(secret: str) -> str:
    # 128 random bits cannot be guessed, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


async def links_of(store: Store, vehicle_id: str | None, kind: str) -> list[bytes]:
    """The digests of its links of this kind, oldest first."""
    stored = await store.hgetall(links_key(vehicle_id))
    links = {key: Link.model_validate_json(text) for key, text in stored.items()}
    return sorted((k for k in links if links[k].kind == kind), key=lambda k: links[k].created)


def queue_link(
    pipe: Pipe, vehicle_id: str | None, kind: str, earlier: list[bytes], now_s: float
) -> str:
    """Returns the new secret. Earlier links go on working: a phone must not stop unnoticed."""
    secret, link = secrets.token_hex(16), Link(kind=kind, created=utc(now_s))
    pipe.hset(links_key(vehicle_id), digest(secret), link.model_dump_json())
    if surplus := earlier[: 1 - MAX_LINKS]:
        pipe.hdel(links_key(vehicle_id), *surplus)
    return secret


def queue_unknown(pipe: Pipe, heard_s: Mapping[str, float], now_s: float) -> None:
    pipe.zadd(_UNKNOWN, heard_s)
    pipe.zremrangebyscore(_UNKNOWN, "-inf", now_s - _UNKNOWN_KEPT_S)
    pipe.zremrangebyrank(_UNKNOWN, 0, -MAX_UNKNOWN - 1)
    pipe.expire(_UNKNOWN, _UNKNOWN_KEPT_S)


def queue_adopted(pipe: Pipe, device_id: str) -> None:
    pipe.zrem(_UNKNOWN, device_id)


async def unknown_devices(store: Store) -> dict[str, float]:
    """When each was last refused, newest first."""
    refused = await store.zrange(_UNKNOWN, 0, -1, desc=True, withscores=True)
    return {device_id.decode(): heard_s for device_id, heard_s in refused}
