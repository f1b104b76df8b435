import time

from crashcall_schemas.base import utc
from crashcall_schemas.unit import UnitStatus
from crashcall_store import keys
from crashcall_store.devices import links_key
from crashcall_store.records.positions import Sighting


async def test_a_device_id_belongs_to_one_vehicle_whose_links_go_with_it(api, store):
    body = {"unit": "phone", "device_id": "356307042441013"}
    assert (await api.put("/vehicles/a", json={"plate": body["device_id"]})).status_code == 201
    assert [(await api.put("/vehicles/b", json=body)).status_code for _ in "12"] == [201, 200]
    assert (await api.get("/vehicles/b")).json().items() >= body.items()
    refused = await api.put("/vehicles/a", json=body)
    assert (refused.status_code, refused.json()["detail"][-9:]) == (409, "vehicle b")
    await store.hset(links_key("b"), "digest", "{}")
    await api.delete("/vehicles/b")
    assert not await store.exists(links_key("b"))
    assert (await api.put("/vehicles/a", json=body)).status_code == 200


async def test_a_parked_tracker_may_be_quiet_for_an_hour_and_a_phones_page_may_not(api, store):
    for name, age_s in (("tracker", 3700), ("phone", 30)):
        sighting = Sighting(seen=utc(time.time() - age_s), sparse=name == "tracker")
        await store.hset(keys.SIGHTINGS, name, sighting.model_dump_json())
    status = UnitStatus(online=True, mode="phone page")
    await store.hset(keys.UNIT_STATUS, "phone", status.model_dump_json())
    phone, tracker = (await api.get("http://127.0.0.1/page/fleet")).json()["units"]
    assert (phone[2], phone[3][0][:14]) == ("silent", "Not protecting")
    assert tracker[2:4] == ["online", []]
