import asyncio
import json

from crashcall_store import incidents, keys
from crashcall_store.crashes import Change
from crashcall_store.records.actions import Action
from tests.console.records import NOON_S, crash, store_crashes, store_send

ALARM = {"lat": 42.5063, "lon": 1.5218, "note": "Cyclist down"}


async def test_an_alarm_is_a_detected_crash_with_one_fix(api, store):
    response = await api.post("/alarms", json=ALARM)
    assert response.status_code == 201
    ((_, fields),) = await store.xrange(keys.EVENTS)
    change = Change.parse(fields)
    assert (change.stage, change.source, change.event.trigger) == ("detected", "console", "api")
    assert [(point.lat, point.lon) for point in change.event.track] == [(42.5063, 1.5218)]
    assert change.event.reasons == ["raised by Day desk", "Cyclist down"]
    assert change.event.note == "Cyclist down"
    assert response.headers["Location"] == f"/api/v1/crashes/{change.event.crash_id}"


async def test_simultaneous_repeats_of_a_key_raise_one_alarm(api, store):
    key = {"Idempotency-Key": "call 17"}
    answers = await asyncio.gather(
        *(api.post("/alarms", json=ALARM, headers=key) for _ in range(8))
    )
    assert sorted(answer.status_code for answer in answers) == [200] * 7 + [201]
    assert len({answer.json()["crash_id"] for answer in answers}) == 1
    assert await store.xlen(keys.EVENTS) == 1
    assert (await api.post("/alarms", json=ALARM | {"lat": 1}, headers=key)).status_code == 409


async def test_alarms_without_a_key_are_separate(api):
    first, second = [(await api.post("/alarms", json=ALARM)).json() for _ in range(2)]
    assert first["crash_id"] != second["crash_id"]
    assert first["vehicle_id"] != second["vehicle_id"]


async def test_a_bad_alarm_names_its_field_and_raises_nothing(api, store):
    causes = {
        '{"lat": 91, "lon": 1}': "lat: Input should be less than or equal to 90",
        '{"lat": NaN, "lon": 1}': "lat: ",
        '{"lat": true, "lon": 1}': "lat: ",
        '{"lat": 1}': "lon: Field required",
        '{"lat": 0, "lon": 0}': "lat, lon: 0, 0",
        '{"lat": 1, "lon": 1, "severty": "minor"}': "severty: no such field",
        '{"lat": 1, "lon": 1, "vehicle_id": "a/b"}': "vehicle_id: must be 1 to 64",
        '{"lat": 1, "lon": 1, "note": "\\ud800"}': "note: ",
        '{"lat": 1,': "body: is not valid JSON",
    }
    for body, cause in causes.items():
        response = await api.post(
            "/alarms", content=body, headers={"Content-Type": "application/json"}
        )
        assert (response.status_code, response.json()["detail"][: len(cause)]) == (422, cause)
    assert "Content-Type" in (await api.post("/alarms", content=json.dumps(ALARM))).text
    assert not await store.exists(keys.EVENTS)


async def test_pages_hold_each_crash_once_while_crashes_come_and_go(api, sync_store):
    store_crashes(sync_store, *(crash(f"c{n:02}", NOON_S + n // 7 * 0.001) for n in range(30)))
    listed, query = [], {"limit": 4}
    while query.get("cursor", True):
        page = (await api.get("/crashes", params=query)).json()
        listed += [item["crash_id"] for item in page["items"]]
        query["cursor"] = page["next_cursor"]
        sync_store.zrem(keys.CRASHES, listed[-1])
        store_crashes(sync_store, crash(f"new{len(listed)}", NOON_S + 60))
    assert listed == [f"c{n:02}" for n in reversed(range(30))]


async def test_crashes_are_filtered_by_vehicle_and_by_being_open(api, sync_store):
    store_crashes(sync_store, crash("a"), crash("b", status="closed"), crash("c", vehicle_id="van"))

    async def ids(**query):
        return [c["crash_id"] for c in (await api.get("/crashes", params=query)).json()["items"]]

    assert await ids(open=True) == ["c", "a"]
    assert await ids(vehicle_id="car-1") == ["b", "a"]
    assert await ids(vehicle_id="car-1", open=True) == ["a"]


async def test_neither_a_canary_nor_a_part_of_a_crash_is_found(api, sync_store):
    store_crashes(sync_store, crash("check", trigger="canary"), crash())
    store_send(sync_store)
    for crash_id in ("check", "c1:sends", "nothing"):
        assert (await api.get(f"/crashes/{crash_id}")).status_code == 404


async def test_an_action_is_queued_with_who_did_it(api, sync_store):
    store_crashes(sync_store, crash())
    response = await api.post("/crashes/c1/actions", json={"kind": "acknowledge"})
    assert response.status_code == 202
    ((_, fields),) = sync_store.xrange(keys.ACTIONS)
    action = Action.model_validate_json(fields[b"action"])
    assert (action.kind, action.crash_id, action.by) == ("acknowledge", "c1", "Day desk")


async def test_a_cancel_carries_what_was_seen_and_is_refused_once_that_is_outdated(api, sync_store):
    async def cancel(**body):
        return (await api.post("/crashes/c1/actions", json={"kind": "cancel"} | body)).status_code

    store_crashes(sync_store, *(crash(severity="moderate", revision=n) for n in range(2)))
    assert [await cancel(), await cancel(revision=1)] == [202, 202]
    store_crashes(sync_store, crash(revision=2))
    assert [await cancel(revision=2), await cancel(revision=3)] == [409, 202]
    queued = [Action.model_validate_json(f[b"action"]) for _, f in sync_store.xrange(keys.ACTIONS)]
    assert [action.saw.severity for action in queued] == ["moderate", "moderate", "severe"]


async def test_a_send_by_apprise_is_reported_under_a_released_channel(api, sync_store):
    store_crashes(sync_store, crash())
    to = {"role": "family", "notify_id": "ntfy#abc"}
    store_send(sync_store, channel="apprise", address="ntfy#abc", to=to)
    (send,) = (await api.get("/crashes/c1/timeline")).json()["sends"]
    assert (send["channel"], send["service"], "abc" in str(send)) == ("webhook", "ntfy", False)


async def test_an_action_that_cannot_work_is_refused(api, sync_store):
    store_crashes(sync_store, crash(), crash("over", status="closed"))
    store_crashes(sync_store, crash("counting", status="countdown"))
    crew = {"kind": "ambulance", "lat": 1, "lon": 1, "phone": "+12025550111"}
    await api.put("/responders/taken", json=crew)
    sync_store.hset(incidents.RESERVATIONS, "taken", "other")
    for crash_id, body, status, field in (
        ("counting", {"kind": "acknowledge"}, 409, "kind"),
        ("over", {"kind": "acknowledge"}, 409, "kind"),
        ("c1", {"kind": "reassign", "responder_id": "nobody"}, 422, "responder_id"),
        ("c1", {"kind": "reassign", "responder_id": "taken"}, 409, "responder_id"),
        ("c1", {"kind": "going"}, 422, "responder_id"),
        ("c1", {"kind": "close", "revision": 99}, 409, "revision"),
        ("c1", {"kind": "retry", "send_id": "9"}, 422, "send_id"),
        ("c1", {"kind": "close", "by": "someone else"}, 422, "by"),
    ):
        response = await api.post(f"/crashes/{crash_id}/actions", json=body)
        assert (response.status_code, response.json()["detail"].split(":")[0]) == (status, field)
    assert not sync_store.exists(keys.ACTIONS)


async def test_a_reader_is_not_shown_the_link_that_acknowledges(api, sync_store, read_only):
    store_crashes(sync_store, crash())
    store_send(sync_store, text="Accept: /ack/s3cret", secret="s3cret", state="failed")
    (send,) = (await api.get("/crashes/c1/timeline")).json()["sends"]
    assert (send["text"], "secret" in send) == ("Accept: /ack/s3cret", False)
    for path in ("/api/v1/crashes/c1/timeline", "/page/crashes/c1", "/page/failures"):
        text = (await api.get(f"http://127.0.0.1{path}", headers=read_only)).text
        assert "Ambulance 1" in text
        assert "s3cret" not in text
