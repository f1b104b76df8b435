"""A job that one process does at a time, and another takes over if that one stops."""

import secrets
from typing import Any

from crashcall_store.connection import Store, SyncStore

# redis-py's Lock cannot take or renew in one step. Holding for 0 ms deletes the key.
_HOLD = """
if redis.call('GET', KEYS[1]) == ARGV[1] then return redis.call('PEXPIRE', KEYS[1], ARGV[2]) end
return ARGV[2] ~= '0' and redis.call('SET', KEYS[1], ARGV[1], 'NX', 'PX', ARGV[2]) and 1
"""


class Lease:
    """With an async store, await each result."""

    def __init__(self, store: Store | SyncStore, key: str, lasts_s: float) -> None:
        self._hold = store.register_script(_HOLD)
        self._key, self._holder, self._lasts_ms = key, secrets.token_hex(6), int(lasts_s * 1000)

    def hold(self) -> Any:
        """Takes or renews it. True if it is ours."""
        return self._hold([self._key], [self._holder, self._lasts_ms])

    def release(self) -> Any:
        return self._hold([self._key], [self._holder, 0])
