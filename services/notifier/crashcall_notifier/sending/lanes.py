"""A lane is one channel with its own pace, so that no channel holds up another."""

import asyncio
import contextlib
from dataclasses import dataclass, field

from crashcall_notifier.sending.channels import Channel
from crashcall_notifier.sending.throttle import Throttle

LOOK_EVERY_S = 0.5  # for work that another notifier left; our own wakes the lane


@dataclass
class Lane:
    channel: Channel
    throttle: Throttle
    backlog: bool = False  # others are waiting, so a new send must take its place among them
    wake: asyncio.Event = field(default_factory=asyncio.Event)


async def nap(wake: asyncio.Event | None = None, wait_s: float = float("inf")) -> None:
    """Until it is woken or the wait is over, and never for longer than between two looks."""
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(min(wait_s, LOOK_EVERY_S)):
            await (wake or asyncio.Event()).wait()
