from crashcall_store import keys
from crashcall_store.registry import get_contacts
from tests.console.records import crash, store_crashes


async def test_a_vehicle_is_put_read_back_and_removed(api, store):
    assert (await api.put("/vehicles/car-1", json={"driver": "Водитель 1"})).status_code == 201
    vehicle = (await api.get("/vehicles/car-1")).json()
    assert vehicle["driver"] == "Водитель 1"
    assert (await api.put("/vehicles/car-1", json=vehicle)).status_code == 200
    assert (await api.put("/vehicles/car-2", json=vehicle)).status_code == 422
    assert (await api.put("/vehicles/car-1", json={"plates": "X"})).status_code == 422
    assert await store.get(keys.REGISTRY_REVISION) == b"2"
    assert [(await api.delete("/vehicles/car-1")).status_code for _ in range(2)] == [204, 404]


async def test_vehicles_are_listed_in_pages(api):
    for name in "cab":
        await api.put(f"/vehicles/{name}", json={})
    first = (await api.get("/vehicles?limit=2")).json()
    last = (await api.get("/vehicles", params={"cursor": first["next_cursor"]})).json()
    assert [v["vehicle_id"] for v in first["items"] + last["items"]] == ["a", "b", "c"]
    assert last["next_cursor"] is None


async def test_contacts_are_replaced_whole_or_not_at_all(api, store):
    desk = {"role": "dispatch", "phone": "+1 (202) 555-0100"}
    assert (await api.put("/vehicles/*/contacts", json=[desk])).status_code == 201
    refused = await api.put("/vehicles/*/contacts", json=[desk, desk | {"phone": "555 0100"}])
    assert refused.json()["detail"].startswith("1.phone: has no country code")
    assert [contact.phone for contact in await get_contacts(store, "any")] == ["+12025550100"]
    assert (await api.get("/contacts")).json()["items"][0]["vehicle_id"] == "*"
    assert (await api.delete("/vehicles/*/contacts")).status_code == 204
    assert (await api.get("/vehicles/*/contacts")).json() == []


async def test_the_nearest_hospital_and_ambulance_come_from_the_registry(api, processes, env):
    for name, kind, lat in (
        ("far", "hospital", 43),
        ("near", "hospital", 42.6),
        ("a", "station", 44),
    ):
        await api.put(f"/responders/{name}", json={"kind": kind, "lat": lat, "lon": 1.5})
    processes.service("locator", env=env)

    async def ids(path):
        return [item["responder_id"] for item in (await api.get(path)).json()["items"]]

    assert await ids("/hospitals") == ["far", "near"]
    assert await ids("/nearest/hospital?lat=42.5&lon=1.5") == ["near"]
    assert await ids("/nearest/ambulance?lat=42.5&lon=1.5&limit=5") == ["a"]
    await api.delete("/responders/near")
    assert await ids("/nearest/hospital?lat=42.5&lon=1.5") == ["far"]


async def test_a_vehicle_is_erased_once_its_crashes_have_ended(api, sync_store):
    await api.put("/vehicles/car-1", json={"plate": "AB 123"})
    store_crashes(sync_store, crash())
    assert (await api.delete("/vehicles/car-1/data")).status_code == 409
    store_crashes(sync_store, crash(status="closed"))
    assert (await api.delete("/vehicles/car-1/data")).json() == {"crashes": 1}
    for path in ("/vehicles", "/crashes", "/events"):
        assert (await api.get(path)).json()["items"] == []


async def test_a_notify_url_is_shown_to_operators_alone(api, sync_store, read_only):
    url = {"notify_url": "ntfy://127.0.0.1/s3cret"}
    await api.put("/vehicles/car-1/contacts", json=[{"role": "family"} | url])
    for kind in ("ambulance", "hospital"):
        await api.put(f"/responders/{kind}", json={"kind": kind, "lat": 1, "lon": 1} | url)
    store_crashes(sync_store, crash())
    rows = ("contacts", "vehicles/car-1/contacts", "responders", "responders/ambulance")
    for path in rows:
        assert "s3cret" in (await api.get(path)).text
    for path in (*rows, "hospitals", "http://127.0.0.1/page/crashes/c1"):
        response = await api.get(path, headers=read_only)
        assert (response.status_code, "s3cret" in response.text) == (200, False)


async def test_a_program_that_knows_only_the_first_fields_clears_none_of_the_newer(api):
    await api.put("/vehicles/car-1", json={"unit": "phone", "device_id": "4901"})
    vehicle = (await api.put("/vehicles/car-1", json={"plate": "X"})).json()
    assert (vehicle["unit"], vehicle["device_id"]) == ("phone", "4901")
    assert (await api.put("/vehicles/car-1", json={"device_id": None})).json()["device_id"] is None
    station = {"kind": "station", "lat": 42.5, "lon": 1.5}
    await api.put("/responders/s", json=station | {"notify_url": "ntfy://s"})
    assert (await api.put("/responders/s", json=station)).json()["notify_url"] == "ntfy://s"
