import json
from dataclasses import replace

import pytest

from crashcall_console.rules.checklist import Installation, Unit, checklist, could_go_unheard
from crashcall_schemas.registry import Contact, Responder
from tests.support.processes import run

PHONE = "+12025550100"
DESK = Contact(vehicle_id="*", role="dispatch", phone=PHONE)
PUSH_DESK = Contact(vehicle_id="*", role="dispatch", notify_url="ntfy://topic")
MAIL_DESK = Contact(vehicle_id="*", role="dispatch", email="desk@example.org")
FAMILY = Contact(vehicle_id="van-1", role="family", phone=PHONE)
STATION = Responder(responder_id="s", kind="station", lat=1, lon=2, phone=PHONE)
READY = Installation(
    troubles=[],
    units=[Unit("van-1", heard=True, working=True)],
    contacts=[DESK, FAMILY],
    responders=[STATION],
    sandbox=False,
    trial=False,
    refusals=[],
    has_mail=False,
    public_url="https://crashcall.example.org",
    url_is_public=True,
    missing_languages=set(),
    template_problems=[],
    has_roads=True,
    tested=True,
)


def but(row, **changes):
    return row.model_copy(update=changes)


def test_a_ready_installation_lacks_nothing():
    items = checklist(READY)
    assert {item.state for item in items} == {"ok"}
    assert not could_go_unheard(items)


@pytest.mark.parametrize(
    ("change", "found"),
    [
        ({"troubles": ["The notifier is not running."]}, {"services": "blocking"}),
        ({"contacts": [FAMILY]}, {"desk": "blocking"}),
        ({"contacts": [but(DESK, vehicle_id="van-1")]}, {"desk": "blocking"}),
        ({"contacts": [MAIL_DESK, FAMILY]}, {"desk": "blocking", "mail": "warning"}),
        ({"contacts": [MAIL_DESK, FAMILY], "has_mail": True}, {}),
        ({"units": []}, {"units": "blocking"}),
        ({"units": [Unit("van-1", heard=False, working=False)]}, {"units": "blocking"}),
        ({"units": [Unit("van-1", heard=True, working=False)]}, {"units": "warning"}),
        ({"contacts": [DESK]}, {"contacts": "warning"}),
        ({"contacts": [DESK, but(DESK, role="owner")]}, {}),
        ({"responders": [but(STATION, phone=None)]}, {"crews": "warning"}),
        ({"responders": [but(STATION, kind="hospital")]}, {"crews": "warning"}),
        ({"sandbox": True}, {"provider": "blocking"}),
        ({"sandbox": True, "contacts": [PUSH_DESK, FAMILY]}, {"provider": "warning"}),
        ({"trial": True}, {"provider": "blocking"}),
        ({"refusals": ["The auth token is wrong."]}, {"provider": "blocking"}),
        ({"public_url": None}, {"public_url": "warning"}),
        ({"url_is_public": False}, {"public_url": "warning"}),
        ({"public_url": "http://crashcall.example.org"}, {"public_url": "warning"}),
        ({"missing_languages": {"sw"}}, {"languages": "warning"}),
        ({"template_problems": ["es.toml: there is no text.x"]}, {"languages": "warning"}),
        ({"has_roads": False}, {"roads": "warning"}),
        ({"tested": False}, {"test": "warning"}),
    ],
)
def test_each_shortcoming_is_found_and_says_how_to_mend_it(change, found):
    items = [item for item in checklist(replace(READY, **change)) if item.state != "ok"]
    assert {item.name: item.state for item in items} == found
    assert could_go_unheard(items) == ("blocking" in found.values())
    for item in items:
        assert item.mend
        assert not {"_", "`"} & set(item.text + item.mend)  # settings are only in `on_server`


def test_many_vehicles_are_counted_and_lead_to_their_list():
    units = [Unit(f"v{n}", heard=False, working=False) for n in range(2000)]
    (item,) = [i for i in checklist(replace(READY, units=units)) if i.name == "units"]
    assert item.text == "No unit has reported from v0, v1, v2 and 1,997 more."
    assert item.page == "vehicles?only=no-unit"


def test_a_store_that_is_away_means_that_a_crash_could_go_unheard(env, store_server):
    store_server.kill()
    result = run("check", "--json", env=env)
    assert (result.returncode, json.loads(result.stdout)["state"]) == (1, "blocking")
