"""Notes, places and reasons through the API, and what a decision covers."""

import pytest

from crashcall_schemas.base import utc
from crashcall_store import incidents, keys
from crashcall_store.records.actions import Action
from tests.console.records import NOON_S, crash, store_crashes

FIX = {"time": utc(NOON_S), "lat": 42.5, "lon": 1.5}
PLACE = {"kind": "place", "lat": 42.6, "lon": 1.6}
CREW = {"kind": "ambulance", "lat": 42.5, "lon": 1.5, "phone": "+12025550111"}


@pytest.fixture(autouse=True)
def no_locator(monkeypatch):
    monkeypatch.setattr("crashcall_console.api.amendments._PATIENCE_S", 0.01)


async def act(api, **body):
    return await api.post("/crashes/c1/actions", json=body)


async def test_only_a_note_for_the_crew_goes_on_the_crash(api, sync_store):
    store_crashes(sync_store, crash())
    await act(api, kind="crew_note", text=" Two\nhurt ")
    await act(api, kind="note", text="Insurer rung")
    assert (await api.get("/crashes/c1")).json()["note"] == "Two hurt"
    entries = (await api.get("/crashes/c1/timeline")).json()["entries"]
    assert [(entry["kind"], entry["text"], entry["by"]) for entry in entries] == [
        ("crew_note", "Two hurt", "Day desk"),
        ("desk_note", "Insurer rung", "Day desk"),
    ]


async def test_an_ended_crash_takes_a_note_for_the_record_and_nothing_else(api, sync_store):
    store_crashes(sync_store, crash(status="closed"))
    bodies = ({"kind": "note", "text": "a"}, {"kind": "crew_note", "text": "a"}, PLACE)
    assert [(await act(api, **body)).status_code for body in bodies] == [202, 409, 409]


async def test_a_place_leaves_nothing_of_the_wrong_one_and_can_be_handed_back(api, sync_store):
    help_ = {"responder_id": "h", "eta_s": 1, "distance_m": 1, "lat": 1, "lon": 1}
    wrong = FIX | {"road": "Wrong Road", "doubtful": True}
    store_crashes(sync_store, crash(location=wrong, track=[FIX], hospital=help_, route=[(1, 1)]))
    await act(api, **PLACE)
    now = (await api.get("/crashes/c1")).json()
    place = [now["location"][name] for name in ("lat", "road", "doubtful", "given_by")]
    assert (place, now["hospital"], now["route"]) == ([42.6, None, False, "Day desk"], None, [])
    assert [(await act(api, kind="follow_unit")).status_code for _ in range(2)] == [202, 409]


async def test_a_bad_amendment_names_its_field_and_changes_nothing(api, sync_store):
    store_crashes(sync_store, crash())
    for field, body in (
        ("text", {"kind": "note", "text": " \n"}),
        ("text", {"kind": "crew_note", "text": "x" * 201}),
        ("lon", {"kind": "place", "lat": 1}),
        ("lat, lon", {"kind": "place", "lat": 0, "lon": 0}),
        ("reason", {"kind": "seen", "reason": "why"}),
    ):
        response = await act(api, **body)
        assert (response.status_code, response.json()["detail"].split(":")[0]) == (422, field)
    assert not sync_store.exists(keys.ACTIONS, incidents.timeline_key("c1"))


@pytest.mark.parametrize(
    ("change", "refused"),
    [
        ({"seen_by": "Night desk"}, set()),
        ({"impacts": 2}, {"cancel"}),
        ({"note": "Someone is trapped"}, {"cancel", "crew_note"}),
        ({"accepted_at": utc(NOON_S)}, {"reassign", "outside_help"}),
        ({"assigned_responder_id": "another"}, {"reassign", "arrived"}),
        (
            {"location": FIX | {"given_at": utc(NOON_S)}},
            {"cancel", "reassign", "outside_help", "arrived", "place"},
        ),
    ],
)
async def test_a_decision_is_refused_if_what_bears_on_it_has_changed(
    api, sync_store, change, refused
):
    store_crashes(sync_store, crash(), crash(revision=1, **change))
    plain = [{"kind": k} for k in ("cancel", "reassign", "outside_help", "arrived", "send_now")]
    bodies = [*plain, {"kind": "crew_note", "text": "a"}, PLACE]
    answers = {body["kind"]: (await act(api, **body, revision=1)).status_code for body in bodies}
    assert answers == {kind: 409 if kind in refused else 202 for kind in answers}


async def test_an_action_carries_its_reason_and_whether_help_was_seen(api, sync_store):
    store_crashes(sync_store, crash())
    await act(api, kind="cancel", reason="False alarm")
    await act(api, kind="reassign")
    queued = [Action.model_validate_json(f[b"action"]) for _, f in sync_store.xrange(keys.ACTIONS)]
    assert [(a.text, a.saw_no_help) for a in queued] == [("False alarm", False), (None, True)]


async def test_with_no_position_every_crew_is_offered_and_a_busy_one_last(api, sync_store):
    store_crashes(sync_store, crash(), crash("other"))
    for name, kind in (("a", "ambulance"), ("b", "station"), ("c", "hospital")):
        await api.put(f"/responders/{name}", json=CREW | {"kind": kind})
    sync_store.hset(incidents.RESERVATIONS, "a", "other")
    crews = (await api.get("http://127.0.0.1/page/crashes/c1/crews")).json()["crews"]
    assert [(c["responder_id"], c["busy_with"]) for c in crews] == [("b", None), ("a", "other")]
