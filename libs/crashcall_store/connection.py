"""Connections to Redis, and the version of what is stored there."""

import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import redis
import redis.asyncio

from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import Settings, without_password
from crashcall_store import keys

log = logging.getLogger(__name__)

T = TypeVar("T")

FORMAT_VERSION = 1

# redis-py types each reply as a union of its sync, async, text and bytes forms, so callers
# would have to cast every one. Replies are bytes, and are parsed into models where they are read.
Store = Any  # redis.asyncio.Redis
SyncStore = Any  # redis.Redis
Pipe = Any  # a pipeline of either, in MULTI: queueing a command is the same call on both

# The store is away, loading, full or read-only. Whoever sees this waits and tries again.
StoreError = redis.RedisError

_OPTIONS: dict[str, Any] = {
    "protocol": 2,
    "socket_timeout": 10,
    "socket_connect_timeout": 3,
    "socket_keepalive": True,
    # A silent retry could apply a transaction twice; each caller knows if that is safe.
    "retry": None,
}


def embedded_url_file(data_dir: Path) -> Path:
    return data_dir / "store.url"


def store_url(settings: Settings) -> str:
    """The configured Redis, or else the embedded one that `crashcall up` runs."""
    if settings.redis_url:
        return settings.redis_url
    try:
        return embedded_url_file(settings.data_dir).read_text().strip()
    except OSError:
        raise UserError(
            f"no store is running on {settings.data_dir}: "
            "start `crashcall up`, or set CRASHCALL_REDIS_URL"
        ) from None


def connect(url: str) -> Store:
    pool = redis.asyncio.BlockingConnectionPool.from_url(url, max_connections=64, **_OPTIONS)
    return redis.asyncio.Redis.from_pool(pool)


def connect_sync(url: str) -> SyncStore:
    return redis.Redis.from_url(url, **_OPTIONS)


def transact(store: Store | SyncStore, work: Callable[[Pipe], T], *watched: str) -> T:
    """Runs `work`, and the writes that it queues after `multi`, again if a watched key changes.

    With an async store, `work` is async too and the result is awaited.
    """
    result: T = store.transaction(work, *watched, value_from_callable=True)
    return result


def check_store(url: str) -> None:
    """Stamps an empty store with our format, and refuses one that a newer release wrote."""
    try:
        with connect_sync(url) as store:
            if not store.exists(keys.FORMAT):  # a full store can still be watched and backed up
                store.set(keys.FORMAT, FORMAT_VERSION, nx=True)
            found = store.get(keys.FORMAT).decode()
    except StoreError as error:
        raise StoreUnavailable(
            f"cannot use the store at {without_password(url)}: {error}"
        ) from None
    if found != str(FORMAT_VERSION):
        raise UserError(
            f"the store holds format {found} and this release reads format {FORMAT_VERSION}: "
            "upgrade Crashcall"
        )


class StoreUnavailable(UserError):
    """The store did not answer, which may pass."""


def wait_for_store(settings: Settings) -> str:
    """The store's URL, once it answers. Containers start in any order."""
    url = store_url(settings)
    while True:
        try:
            check_store(url)
        except StoreUnavailable as error:
            log.warning("%s", error)
            time.sleep(1)
        else:
            return url
