"""Why the store fails, in words that anyone may read: they hold no address, path or password."""

import shutil
from pathlib import Path

from redis import exceptions

_FULL_BYTES = 16 * 2**20  # the store frees a little as it stops

_MEMORY = "The store is out of memory and refuses writes: raise its maxmemory."
_DISK = "The disk is full, so the store cannot write: free some space."
_READ_ONLY = "The store is a read-only replica: point CRASHCALL_REDIS_URL at its primary."
_CAUSES: dict[type[Exception], str] = {
    exceptions.OutOfMemoryError: _MEMORY,
    exceptions.ReadOnlyError: _READ_ONLY,
    exceptions.AuthenticationError: "The store refuses the password in CRASHCALL_REDIS_URL.",
    exceptions.NoPermissionError: "The store's account lacks a right that Crashcall needs.",
    exceptions.BusyLoadingError: "The store is still loading its data.",
    exceptions.MaxConnectionsError: "The store has no connection to spare.",
}
# The client has no class for these, or loses it inside a script or a transaction.
_CAUSES_BY_WORDS = {
    "maxmemory": _MEMORY,
    "No space left": _DISK,
    "MISCONF": "The store cannot write to its disk, which may be full: see its log.",
    "read only replica": _READ_ONLY,
    "NOREPLICAS": "The store refuses writes until its replicas are back.",
    "max number of clients": "The store has too many clients: raise its maxclients.",
    "busy running a script": "The store is busy with a script.",
}


def is_outage(error: Exception) -> bool:
    """Whether the store would fail anyone now, as opposed to refusing what was asked of it."""
    away = (exceptions.ConnectionError, exceptions.TimeoutError, exceptions.WatchError)
    refusing = isinstance(error, exceptions.RedisError) and _stated_cause(error) is not None
    return refusing or isinstance(error, away)


def cause_of(error: Exception, data_dir: Path) -> str:
    if stated := _stated_cause(error):
        return stated
    if isinstance(error, exceptions.ResponseError):
        return "The store refuses a command: see the services' logs."
    # A store that syncs every write exits when it cannot, and only its disk is left to ask.
    return _DISK if disk_room(data_dir)[0] < _FULL_BYTES else "The store is not answering."


def disk_room(data_dir: Path) -> tuple[int, int]:
    """Free and total bytes. The embedded store and Compose's share this folder's disk."""
    folder = data_dir.absolute()
    usage = shutil.disk_usage(next(f for f in (folder, *folder.parents) if f.exists()))
    return usage.free, usage.total


def _stated_cause(error: Exception) -> str | None:
    by_class = (cause for kind, cause in _CAUSES.items() if isinstance(error, kind))
    by_words = (cause for words, cause in _CAUSES_BY_WORDS.items() if words in str(error))
    return next(by_class, None) or next(by_words, None)
