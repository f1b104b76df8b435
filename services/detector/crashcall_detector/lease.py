"""One direct detector works at a time. Further copies stand by, and take over if it stops."""

import secrets

from crashcall_runtime import keys
from crashcall_runtime.store import SyncStore

LEASE_S = 2.0
_KEY = keys.PREFIX + "detector:lease"


class Lease:
    def __init__(self, store: SyncStore) -> None:
        self._store = store
        self._holder = secrets.token_hex(6).encode()

    def hold(self) -> bool:
        """Takes or renews it. Two holders for a moment only judge a frame twice."""
        lease_ms = int(LEASE_S * 1000)
        if self._store.get(_KEY) == self._holder and self._store.pexpire(_KEY, lease_ms):
            return True
        return bool(self._store.set(_KEY, self._holder, nx=True, px=lease_ms))

    def release(self) -> None:
        if self._store.get(_KEY) == self._holder:
            self._store.delete(_KEY)
