import time

import numpy as np

from crashcall_console.page import open_crashes
from crashcall_console.rules.plots import plots_of
from crashcall_schemas.base import utc
from crashcall_schemas.block import Block
from crashcall_schemas.unit import UnitStatus
from crashcall_store import keys
from crashcall_store.records.positions import Sighting
from tests.console.records import NOON_S, crash, store_crashes


async def test_the_most_urgent_are_listed_first_and_never_cut(store, sync_store, monkeypatch):
    by_urgency = [
        crash("waiting-longest", NOON_S - 60),
        crash("waiting"),
        crash("counting", NOON_S - 90, severity="moderate", status="countdown"),
        crash("taken", NOON_S - 300, status="acknowledged"),
        crash("test", NOON_S - 400, trigger="test"),
        crash("knock", NOON_S - 500, severity="minor"),
    ]
    store_crashes(sync_store, *by_urgency, crash("over", status="closed"))
    monkeypatch.setattr(open_crashes, "MAX_LISTED", 5)
    view = await open_crashes.read_open_crashes(store)
    assert [row["crash_id"] for row in view["crashes"]] == [c.crash_id for c in by_urgency[:5]]
    assert view["open"] == 6


async def test_each_unit_has_its_state_and_faults(api, sync_store):
    await api.put("/vehicles/new", json={})
    for name, age_s in (("deaf", 0), ("fine", 0), ("gone", 0), ("mute", 600)):
        sync_store.hset(
            keys.SIGHTINGS, name, Sighting(seen=utc(time.time() - age_s)).model_dump_json()
        )
    for name, status in {
        "deaf": UnitStatus(online=True, sensors={"imu": "down", "gnss": "ok"}),
        "gone": UnitStatus(online=False),
        "crashcall.canary": UnitStatus(online=True),
    }.items():
        sync_store.hset(keys.UNIT_STATUS, name, status.model_dump_json())
    units = (await api.get("http://127.0.0.1/page/fleet")).json()["units"]
    assert {unit[0]: (unit[2], unit[3]) for unit in units} == {
        "deaf": ("online", ["imu down"]),
        "fine": ("online", []),
        "gone": ("offline", []),
        "mute": ("silent", []),
        "new": ("unheard", []),
    }


def test_a_thinned_pulse_keeps_its_peak_and_leaves_out_unknown_samples():
    accel_g = np.zeros((10_000, 3), np.float32)
    accel_g[3011, 0], accel_g[:, 1] = -48, np.nan
    forward, left, _ = plots_of([Block("b", 0, 100.0, 10_000, accel_g)], 100.3)["accel_g"]
    assert len(forward) <= 600
    assert [0.0011, -48] in forward
    assert left == []
