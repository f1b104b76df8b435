import contextlib

import pytest

from tests.notifier import world
from tests.notifier.rig import Rig


@pytest.fixture
async def idle_rig(store, monkeypatch):
    """With the usual fleet registered. Call `start`, with any settings."""
    # The clock is moved from outside, which wakes nothing.
    for module in ("sending.sender", "notifier"):
        monkeypatch.setattr(f"crashcall_notifier.{module}.LOOK_EVERY_S", 0.05)
    await world.register(store)
    async with contextlib.AsyncExitStack() as stack:
        yield Rig(store, stack)


@pytest.fixture
async def rig(idle_rig):
    return await idle_rig.start()
