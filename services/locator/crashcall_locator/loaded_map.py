"""The road graph in use, replaced whenever an import replaces its file."""

import asyncio
import logging
from pathlib import Path
from typing import TYPE_CHECKING

from crashcall_locator.roads.graph import Graph
from crashcall_runtime.errors import UserError

if TYPE_CHECKING:
    from crashcall_locator.responders.routing import Router

log = logging.getLogger(__name__)

_LOOK_EVERY_S = 1.0


class LoadedMap:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._version: tuple[int, int, int] | None = None
        self._loading: asyncio.Task[None] | None = None
        self._router: Router | None = None

    async def router(self) -> "Router | None":
        """On the newest graph that could be read. None if there has been none."""
        version = self._version_on_disk()
        if version != self._version and (self._loading is None or self._loading.done()):
            self._version = version
            self._loading = asyncio.create_task(asyncio.to_thread(self._load))
        if self._loading:
            await asyncio.shield(self._loading)  # a caller's timeout must not end the loading
        return self._router

    async def watch_forever(self) -> None:
        """Loads a new graph before a crash has to wait for it."""
        while True:
            await self.router()
            await asyncio.sleep(_LOOK_EVERY_S)

    def _version_on_disk(self) -> tuple[int, int, int] | None:
        try:
            status = self._path.stat()
        except OSError:
            return None
        return status.st_ino, status.st_ctime_ns, status.st_size

    def _load(self) -> None:
        from crashcall_locator.responders.routing import Router

        try:
            self._router = Router(Graph.load(self._path))
        except Exception as error:
            using = "the roads loaded before" if self._router else "straight lines"
            expected = isinstance(error, UserError | OSError)
            log.error("using %s: %s", using, error, exc_info=not expected)
        else:
            log.info("loaded %s", self._path)
