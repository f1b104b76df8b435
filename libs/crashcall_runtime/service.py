"""What every service does to start and stop."""

import asyncio
import contextlib
import gc
import logging
import signal
import sys
from collections.abc import Coroutine
from typing import Any

from crashcall_runtime.processes.children import STOP_SIGNALS

log = logging.getLogger(__name__)


def announce_ready(service: str) -> None:
    gc.freeze()  # what start-up loaded stays, and walking it would stall a crash
    print(f"ready: {service}", flush=True)


def run_until_stopped(main: Coroutine[Any, Any, None]) -> None:
    """Runs until SIGINT or SIGTERM. Nothing needs saving: all that matters is in the store."""

    async def stoppable() -> None:
        task, loop = asyncio.ensure_future(main), asyncio.get_running_loop()
        waiter = asyncio.current_task()

        def insist() -> None:
            # On Python 3.11 a cancel that lands as redis-py's wait_for returns is swallowed.
            for other in asyncio.all_tasks() - {waiter}:
                other.cancel()
            loop.call_later(0.5, insist)

        def stop() -> None:
            task.cancel()
            loop.call_later(2, insist)

        for number in STOP_SIGNALS:
            loop.add_signal_handler(number, stop)
        with contextlib.suppress(asyncio.CancelledError):
            await task

    asyncio.run(stoppable())


def stop_on_sigterm() -> None:
    """For a service without an event loop: SIGINT and SIGTERM unwind it, and it exits with 0."""
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: sys.exit(0))
