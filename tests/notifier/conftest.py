import contextlib

import pytest

from tests.notifier import world
from tests.notifier.rig import Rig
from tests.support.waiting import PATIENCE_S


@pytest.fixture
async def idle_rig(store, monkeypatch):
    """With the usual fleet registered. Call `start`, with any settings."""
    # The clock is moved from outside, which wakes nothing.
    monkeypatch.setattr("crashcall_notifier.sending.lanes.LOOK_EVERY_S", 0.05)
    monkeypatch.setattr("crashcall_notifier.store.incident_writes.CREWS_FIRST_S", 0)
    monkeypatch.setattr("crashcall_notifier.store.places._GATHER_S", 0)
    monkeypatch.setattr("crashcall_console.callbacks.answering.PATIENCE_S", PATIENCE_S)
    await world.register(store)
    async with contextlib.AsyncExitStack() as stack:
        yield Rig(store, stack)


@pytest.fixture
async def rig(idle_rig):
    return await idle_rig.start()
