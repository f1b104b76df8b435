"""The routes behind the page's lists and forms."""

import re
import time

import httpx
import pytest

from crashcall_console.app import create_app
from crashcall_ingress.protocols import PROTOCOLS
from crashcall_schemas.base import utc
from crashcall_schemas.events import TrackPoint
from crashcall_schemas.registry import Vehicle
from crashcall_store import devices, keys, registry
from crashcall_store.crashes import get_crash
from crashcall_store.records.positions import Sighting
from tests.console.records import NOON_S, crash, store_crashes

DESK = {"vehicle_id": "*", "role": "dispatch", "name": "Desk", "phone": "+1 (202) 555-0100"}
FAMILY = DESK | {"vehicle_id": "van-1", "role": "family", "name": "Family"}
IMEI = "490154203237518"


@pytest.fixture
def app(settings, store):
    app = create_app(settings, store)
    app.state.device_kinds = PROTOCOLS
    return app


@pytest.fixture
async def page(app, secret):
    async with httpx.AsyncClient(
        transport=httpx.ASGITransport(app),
        base_url="http://127.0.0.1/page",
        headers={"Authorization": f"Bearer {secret}"},
    ) as client:
        await client.post("/vehicles", json={"vehicle_id": "van-1", "plate": "AB12 CDE"})
        yield client


async def listed(page, path, field, **params):
    return [row[field] for row in (await page.get(path, params=params)).json()["items"]]


async def refusal(request):
    response = await request
    assert 400 <= response.status_code < 500
    return response.json()["detail"]


async def test_vehicles_are_found_whatever_the_case_spacing_and_accents(page, sync_store):
    pipe = sync_store.pipeline()
    registry.queue_vehicles(
        pipe, [Vehicle(vehicle_id=f"bus-{n:03}", driver="Chófer") for n in range(120)]
    )
    pipe.execute()
    assert await listed(page, "/vehicles", "vehicle_id", q="ab12cd") == ["van-1"]
    assert await listed(page, "/vehicles", "vehicle_id", q="CHOFER bus119") == ["bus-119"]
    last = (await page.get("/vehicles", params={"q": "chofer", "offset": 5000})).json()
    assert (last["total"], last["offset"], len(last["items"])) == (120, 100, 20)


async def test_the_filters_show_what_the_checklist_counts(page, store):
    await store.hset(keys.SIGHTINGS, "stray", Sighting(seen=utc(time.time())).model_dump_json())
    await page.post("/contacts", json=FAMILY)
    assert await listed(page, "/vehicles", "vehicle_id", only="no-unit") == ["van-1"]
    assert await listed(page, "/vehicles", "vehicle_id", only="no-contact") == ["stray"]


async def test_an_edit_keeps_what_its_form_left_out(page):
    await page.post("/devices/traccar?vehicle_id=van-1", json={"device_id": IMEI})
    edited = (await page.patch("/vehicles/van-1", json={"driver": " Driver  1", "vin": ""})).json()
    assert (edited["driver"], edited["plate"], edited["device_id"]) == (
        "Driver 1",
        "AB12 CDE",
        IMEI,
    )
    assert "removed" in await refusal(page.patch("/vehicles/van-9", json={}))


REFUSED = [
    ("/vehicles", {"vehicle_id": "van-1"}, "Vehicle number: van-1 is already in the list"),
    ("/vehicles", {"vehicle_id": "van 2"}, "Vehicle number: 'van 2' is not 1 to 64 letters"),
    (
        "/vehicles",
        {"vehicle_id": "v", "speed_limit_kmh": "0"},
        "Speed limit: should be greater",
    ),
    ("/vehicles", {"vehicle_id": "v", "algorithms": "x"}, "Extra methods: should be 'fusion'"),
    (
        "/contacts",
        FAMILY | {"vehicle_id": "van-7"},
        "Vehicle number: there is no vehicle van-7",
    ),
    ("/contacts", DESK | {"phone": "555 0100"}, "Phone: has no country code"),
    ("/contacts", DESK | {"phone": ""}, "give a phone number, an e-mail address, or"),
    ("/contacts", DESK | {"email": "desk"}, "E-mail: must be one address"),
    ("/contacts", DESK | {"notify_url": "tgram://x"}, "Chat or push address: is not the"),
    ("/responders", {"kind": "station"}, "Position: click the map"),
    ("/responders", {"kind": "station", "point": "152.1, 1.5"}, "latitude 152.1 is out of"),
    ("/devices/teltonika?vehicle_id=van-1", {}, "the server takes no trackers yet"),
    ("/devices/traccar?vehicle_id=van-1", {}, "give the tracker number"),
    ("/tokens", {"name": "cab", "role": "operator"}, "Name: cab stands for the driver"),
    ("/vehicles/van-1/test", None, "there is nobody to tell"),
    ("/vehicles/van-7/test", None, "there is no vehicle van-7"),
]


async def test_a_refusal_is_in_a_fleet_managers_words(page):
    for path, form, words in REFUSED:
        detail = await refusal(page.post(path, json=form))
        assert detail.startswith(words)
        assert not re.search("--|[a-z]_[a-z]|CRASHCALL", detail)


async def test_one_contact_is_changed_moved_and_removed_beside_the_others(page):
    for contact in (FAMILY, FAMILY | {"name": "Other"}):
        await page.post("/contacts", json=contact)
    assert "already" in await refusal(page.post("/contacts", json=FAMILY))
    first, second = await listed(page, "/contacts", "key", q="ab12 0100")
    await page.put(f"/contacts/van-1/{first}", json=FAMILY | {"name": "Renamed"})
    assert await listed(page, "/contacts", "name") == ["Renamed", "Other"]
    assert "meanwhile" in await refusal(page.delete(f"/contacts/van-1/{first}"))
    await page.put(f"/contacts/van-1/{second}", json=DESK)
    assert await listed(page, "/contacts", "vehicle_id") == ["*", "van-1"]
    desk, _ = await listed(page, "/contacts", "key")
    await page.delete(f"/contacts/*/{desk}")
    assert await listed(page, "/contacts", "name") == ["Renamed"]


async def test_a_read_only_token_sees_no_push_address(page, read_only):
    secret = {"notify_url": "ntfy://hush"}
    await page.post("/contacts", json=FAMILY | secret)
    await page.post("/responders", json={"kind": "station", "point": "52.1, -0.9"} | secret)
    for path in ("/contacts", "/responders", "/vehicles/van-1"):
        assert "hush" in (await page.get(path)).text
        assert "hush" not in (await page.get(path, headers=read_only)).text


async def test_a_responder_is_placed_and_moved(page, api):
    station = {"responder_id": "west", "kind": "station", "point": "52.16, -0.98"}
    await page.post("/responders", json=station | {"phone": "+44 7700 900103"})
    assert "already" in await refusal(page.post("/responders", json=station))
    await page.patch("/responders/west", json={"point": "52°30′N 1°15′W"})
    stored = (await api.get("/responders/west")).json()
    assert (stored["lat"], stored["lon"], stored["phone"]) == (52.5, -1.25, "+447700900103")


async def test_a_removed_vehicle_leaves_no_contact_or_link_and_keeps_its_crashes(page, sync_store):
    await page.post("/contacts", json=FAMILY)
    await page.post("/devices/phone?vehicle_id=van-1", json={})
    store_crashes(sync_store, crash(vehicle_id="van-1"))
    assert "still open" in await refusal(page.delete("/vehicles/van-1"))
    store_crashes(sync_store, crash(vehicle_id="van-1", status="closed"))
    await page.delete("/vehicles/van-1")
    left = (await page.get("/vehicles/van-1")).json()
    assert [left[n] for n in ("registered", "contacts", "links", "crash_count")] == [
        False,
        [],
        [],
        1,
    ]
    await page.delete("/vehicles/van-1?erase=true")
    assert (await page.get("/vehicles/van-1")).json()["crash_count"] == 0


async def test_an_unknown_tracker_is_adopted_and_disconnected(page, sync_store):
    pipe = sync_store.pipeline()
    devices.queue_unknown(pipe, {IMEI: NOON_S}, NOON_S)
    pipe.execute()
    assert (await page.get("/devices/unknown")).json()[0]["device_id"] == IMEI
    await page.post("/devices/traccar?vehicle_id=van-1", json={"device_id": IMEI})
    assert (await page.get("/devices/unknown")).json() == []
    await page.delete("/devices/teltonika?vehicle_id=van-1")
    assert await listed(page, "/vehicles", "device_id") == [None]


async def test_no_devices_steps_name_a_command_or_a_setting(page, store):
    await store.set(devices.TRACKER_PORT, 5027)
    for kind in PROTOCOLS:
        query = "" if kind == "traccar" else "?vehicle_id=van-1"
        setup = (
            await page.post(f"/devices/{kind}{query}", json={"device_id": IMEI * bool(query)})
        ).json()
        words = " ".join(setup["steps"] + setup["warnings"])
        assert (setup["url"] or "5027") in words
        assert not any(mark in words for mark in ("--", "crashcall connect", "CRASHCALL", "_id"))


async def test_a_test_call_is_at_the_last_position_and_needs_a_notifier(page, store):
    await page.post("/contacts", json=DESK)
    assert "notifier is not running" in await refusal(page.post("/vehicles/van-1/test"))
    fix = TrackPoint(time=utc(NOON_S), lat=52.1, lon=-0.9)
    await store.hset(keys.SIGHTINGS, "van-1", Sighting(seen=fix.time, fix=fix).model_dump_json())
    await store.hset(keys.HEARTBEATS, "notifier", time.time())
    raised = await get_crash(store, (await page.post("/vehicles/van-1/test")).json()["crash_id"])
    assert (raised.trigger, raised.track) == ("test", [fix])


async def test_a_token_is_made_changed_and_removed_but_never_ones_own(page):
    holder = {"name": "Night desk", "role": "operator"}
    made = (await page.post("/tokens", json=holder)).json()
    theirs = {"Authorization": f"Bearer {made['token']}"}
    assert "exists" in await refusal(page.put("/tokens?name=Day desk", json=holder))
    await page.put("/tokens?name=Night desk", json={"name": "Wall", "role": "read-only"})
    session = (await page.get("/session", headers=theirs)).json()
    assert (session["name"], session["operator"]) == ("Wall", False)
    demoted = {"name": "Day desk", "role": "read-only"}
    assert "lock you out" in await refusal(page.put("/tokens?name=Day desk", json=demoted))
    assert "lock you out" in await refusal(page.delete("/tokens?name=Day desk"))
    await page.delete("/tokens?name=Wall")
    assert await listed(page, "/tokens", "name", q="desk") == ["Day desk"]
    assert (await page.get("/session", headers=theirs)).status_code == 401
