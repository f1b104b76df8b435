import csv
import json

import pytest

from crashcall_console.auth.tokens import TOKENS
from crashcall_console.ops.retention import EVENTS_TRIMMED
from crashcall_schemas.base import utc
from crashcall_store import erasure, incidents, keys
from tests.console.records import NOON_S, crash, store_crashes
from tests.stored.test_format_1 import STORED
from tests.support.processes import run

DAY_S = 86400
DAY = utc(NOON_S).date().isoformat()


def at(road, place=None):
    return {"lat": 42.5, "lon": 1.5, "road": road, "place": place}


async def ids(api, **query):
    response = await api.get("/crashes", params=query)
    return [item["crash_id"] for item in response.raise_for_status().json()["items"]]


@pytest.fixture
async def history(api, sync_store):
    await api.put("/vehicles/car-1", json={"plate": "AB12 CDE", "driver": "José Núñez"})
    await api.put("/vehicles/van-2", json={"plate": "AB-99-12", "driver": "Demo driver 2"})
    store_crashes(
        sync_store,
        crash("a", NOON_S - DAY_S, location=at("High Street", "Alderford"), status="closed"),
        crash("b", vehicle_id="van-2", location=at("High Street", "Southbank")),
        crash("c", NOON_S + DAY_S, location=at("Große Straße")),
    )


async def test_a_plate_a_driver_and_a_place_are_found_whatever_the_case_and_spacing(api, history):
    for found, queries in {
        "ca": ["ab12cde", " A B 1 2\tc-d-e ", "AB 12", "JOSE NUNEZ", "núñez josé", "car-1"],
        "b": ["ab 9912", "demodriver2", "high street, southbank", "southbank demo"],
        "ba": ["HIGHSTREET"],
        "c": ["grosse strasse"],
        "": ["AB 13", "*", "nunez southbank"],
        "cba": ["", " "],
    }.items():
        for query in queries:
            assert await ids(api, q=query) == list(found), query


@pytest.mark.parametrize("q", ["", "ab"])
async def test_a_period_takes_dates_and_times_and_goes_with_the_other_filters(api, history, q):
    noon = utc(NOON_S).isoformat()
    assert await ids(api, q=q, since=DAY, until=DAY) == ["b"]
    assert await ids(api, q=q, since=noon) == await ids(api, q=q, open=True) == ["c", "b"]
    assert await ids(api, q=q, until=noon.replace("+", " ")) == ["a"]
    assert await ids(api, q=q, until=noon.replace("+00", "-01")) == ["b", "a"]
    assert await ids(api, q=q, until=DAY, vehicle_id="car-1") == ["a"]


async def test_a_bad_period_is_refused(api):
    for query in (
        {"since": "yesterday"},
        {"until": "2026-13-01"},
        {"since": DAY, "until": "2001-01-01"},
    ):
        response = await api.get("/crashes", params=query)
        assert (response.status_code, response.json()["detail"][:5]) == (422, list(query)[-1])


async def test_pages_of_a_search_hold_each_crash_once(api, sync_store):
    store_crashes(sync_store, *(crash(f"c{n:02}", NOON_S + n // 7 * 0.001) for n in range(30)))
    listed, query = [], {"limit": 4, "q": "car"}
    while query.get("cursor", True):
        page = (await api.get("/crashes", params=query)).json()
        listed += [item["crash_id"] for item in page["items"]]
        query["cursor"] = page["next_cursor"]
        store_crashes(sync_store, crash(f"new{len(listed)}", NOON_S + 60))
    assert listed == [f"c{n:02}" for n in reversed(range(30))]


async def test_a_search_follows_corrections_edits_and_erasures(api, history, store, sync_store):
    assert await ids(api, q="high street") == ["b", "a"]
    store_crashes(sync_store, crash("b", vehicle_id="van-2", location=at("Mill Lane")))
    store_crashes(sync_store, crash("check", trigger="canary", location=at("Mill Lane")))
    await erasure.erase_crashes(store, {"a": "car-1"})
    await api.put("/vehicles/van-2", json={"plate": "NEW 1"})
    assert await ids(api, q="high street") == []
    assert await ids(api, q="mill") == await ids(api, q="new1") == ["b"]
    assert (await api.get("/response-times")).json()["crashes"] == 2


async def test_a_change_whose_event_was_trimmed_is_not_missed(api, history, sync_store):
    assert await ids(api, q="mill") == []
    store_crashes(sync_store, crash("c", location=at("Mill Lane")))
    sync_store.set(EVENTS_TRIMMED, sync_store.xrevrange(keys.EVENTS, count=1)[0][0])
    sync_store.xtrim(keys.EVENTS, 0, approximate=False)
    assert await ids(api, q="mill") == ["c"]


async def test_an_ended_crash_keeps_the_driver_that_it_had(api, history, sync_store):
    vehicle = {"vehicle_id": "car-1", "plate": "AB12 CDE", "driver": "Former driver"}
    sync_store.set(incidents.incident_key("a"), json.dumps({"vehicle": vehicle}))
    assert await ids(api, q="former") == ["a"]
    page = (await api.get("http://127.0.0.1/page/crashes/a")).json()
    assert page["vehicle"]["driver"] == "Former driver"


async def test_times_to_acceptance_and_arrival_are_given_for_a_period_and_in_the_csv(
    api, sync_store
):
    def helped(number):
        times = {"accepted_at": utc(NOON_S + 10 * number), "arrived_at": utc(NOON_S + 100 * number)}
        return crash(f"c{number:02}", **times)

    store_crashes(sync_store, *map(helped, range(1, 11)), crash("unanswered"))
    store_crashes(sync_store, crash("test", trigger="test"), crash("off", status="cancelled"))
    store_crashes(sync_store, crash("earlier", NOON_S - DAY_S, accepted_at=utc(NOON_S)))
    assert (await api.get("/response-times", params={"since": DAY})).json() == {
        "crashes": 13,
        "needed_help": 11,
        "to_acceptance": {"count": 10, "median_s": 55, "p90_s": 90, "longest_s": 100},
        "to_arrival": {"count": 10, "median_s": 550, "p90_s": 900, "longest_s": 1000},
    }
    text = (await api.get("/crashes.csv", params={"since": DAY})).text
    rows = [(r["to_acceptance_s"], r["to_arrival_s"]) for r in csv.DictReader(text.splitlines())]
    assert (len(rows), rows[0], rows[-1]) == (13, ("10.0", "100.0"), ("", ""))


async def test_crashes_that_the_first_release_stored_are_found(api, env, sync_store):
    saved = sync_store.hgetall(TOKENS)
    sync_store.flushall()
    assert run("restore", STORED / "backup.zip", env=env).returncode == 0
    sync_store.hset(TOKENS, mapping=saved)
    assert await ids(api, q="test001") == await ids(api, q="VAN DRIVER") == ["aa97d1f2e9c320c1"]
    assert len(await ids(api, q="testroad", since="2026-12-20", until="2026-12-20")) == 2
