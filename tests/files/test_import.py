import json
import os

import pytest

from crashcall_cli.embedded.servers import open_store
from crashcall_files.registry import Options, importing, read_list
from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import load_settings
from crashcall_store import keys
from crashcall_store.registry import parse_contacts, parse_vehicle
from tests.support.processes import run

HEADER = "vehicle_id,role,name,phone\n"
FAMILY = "v1,family,Family 1,+12025550101\n"
OWNER = "v1,owner,Owner,+12025550102\n"


@pytest.fixture
def load_contacts(sync_store, save):
    def load(text, replace=False):
        outcome = importing.merge(sync_store, read_list(save(text), "contacts"), replace)
        return outcome, parse_contacts(sync_store.hget(keys.CONTACTS, "v1"))

    return load


def test_importing_twice_changes_nothing(sync_store, load_contacts):
    text = HEADER + FAMILY + "v1,family,Family 1,+12025550109\nv1,family,Family 2,+12025550101\n"
    _, first = load_contacts(text)
    revision = sync_store.get(keys.REGISTRY_REVISION)
    outcome, second = load_contacts(text)
    assert (second, outcome.counts) == (first, {"unchanged": 3})
    assert sync_store.get(keys.REGISTRY_REVISION) == revision


def test_a_second_file_adds_to_a_vehicles_contacts(load_contacts):
    load_contacts(HEADER + FAMILY)
    outcome, stored = load_contacts(HEADER + OWNER)
    assert [contact.name for contact in stored] == ["Family 1", "Owner"]
    assert outcome.counts == {"added": 1, "kept": 1}


def test_a_corrected_number_replaces_the_old_one_and_says_so(load_contacts):
    load_contacts(HEADER + FAMILY)
    outcome, stored = load_contacts(HEADER + FAMILY.replace("0101", "0199"))
    assert [contact.phone for contact in stored] == ["+12025550199"]
    assert "'…0101') to family of v1 ('Family 1', '…0199')" in outcome.remarks[0]


def test_a_file_of_addresses_keeps_the_phone_numbers(load_contacts):
    load_contacts(HEADER + FAMILY)
    _, (contact,) = load_contacts("vehicle_id,role,name,email\nv1,family,Family 1,f@example.org\n")
    assert (contact.phone, contact.email) == ("+12025550101", "f@example.org")


def test_replace_removes_and_names_the_contacts_that_the_file_lacks(load_contacts):
    load_contacts(HEADER + FAMILY + OWNER)
    outcome, stored = load_contacts(HEADER + OWNER, replace=True)
    assert [contact.name for contact in stored] == ["Owner"]
    assert outcome.remarks[0] == "removed family of v1 ('Family 1', '…0101')"


def test_a_missing_column_keeps_its_value_and_an_empty_cell_clears_it(sync_store, save):
    for text in (
        "vehicle_id,type,plate,driver\nv1,motorcycle,AB,Rider\n",
        "vehicle_id,driver\nv1,\n",
    ):
        importing.merge(sync_store, read_list(save(text), "vehicles"))
    stored = parse_vehicle("v1", sync_store.hget(keys.VEHICLES, "v1"))
    assert (stored.type, stored.plate, stored.driver) == ("motorcycle", "AB", None)


def test_a_whole_file_that_looks_swapped_beside_earlier_responders_is_pointed_out(sync_store, save):
    for rows in ("A,52,5\nB,52.1,5.1\n", "C,5.2,52.2\nD,5.3,52.3\n"):
        path = save("responder_id,lat,lon\n" + rows)
        outcome = importing.merge(sync_store, read_list(path, "responders", Options("hospital")))
    assert outcome.remarks == ["next to earlier responders, lat and lon look swapped: 'C', 'D'"]


def test_one_bad_row_stops_the_whole_import(sync_store, store_server, save):
    env = os.environ | {"CRASHCALL_REDIS_URL": store_server.url}
    result = run("import", "contacts", save(HEADER + FAMILY + "v2,family,,555\n"), env=env)
    assert (result.returncode, "line 3: phone" in result.stderr) == (2, True)
    assert not sync_store.exists(keys.CONTACTS)


def test_the_command_works_before_anything_is_running(tmp_path, save):
    env = os.environ | {"CRASHCALL_DATA_DIR": str(tmp_path / "new"), "CRASHCALL_PHONE_REGION": "GB"}
    result = run("import", "contacts", save(HEADER + "v1,family,,07700 900123\n"), env=env)
    assert result.stdout == "contacts: 1 added\n"
    with open_store(load_settings(environ=env)) as store:
        assert parse_contacts(store.hget(keys.CONTACTS, "v1"))[0].phone == "+447700900123"


def test_responders_and_roads_come_from_a_map(store_server, tmp_path, test_data, save):
    env = os.environ | {
        "CRASHCALL_REDIS_URL": store_server.url,
        "CRASHCALL_DATA_DIR": str(tmp_path),
    }
    monaco = test_data / "roads" / "monaco.osm.pbf"
    assert "added" in run("import", "responders", monaco, env=env).stdout
    assert "reading" in run("import", "roads", monaco, env=env).stderr.lower()
    swapped = run(
        "import", "responders", save("name,kind,lat,lon\nPort,station,7.42,43.735\n"), env=env
    )
    assert swapped.returncode == 2
    assert "Port: lat 7.42, lon 43.735" in swapped.stderr


def test_a_dry_run_says_what_the_merge_will_do_and_stores_nothing(sync_store, load_contacts, save):
    _, before = load_contacts(HEADER + FAMILY + OWNER)
    text = (
        "vehicle_id,role,name,notify_url\nv1,family,Family 1,ntfy://SECRET\nv1,driver,,a://SECRET"
    )
    reading = read_list(save(text), "contacts")
    preview = importing.merge(sync_store, reading, replace=True, dry_run=True)
    assert [change.action for change in preview.changes] == ["changed", "removed", "added"]
    assert preview.changes[0].fields == {"notify_url": ("", "ntfy://…")}
    assert "SECRET" not in repr(preview)
    assert parse_contacts(sync_store.hget(keys.CONTACTS, "v1")) == before
    assert importing.merge(sync_store, reading, replace=True) == preview
    assert parse_contacts(sync_store.hget(keys.CONTACTS, "v1"))[0].notify_url == "ntfy://SECRET"


def test_a_device_stays_with_its_vehicle_until_a_file_moves_it(sync_store, save):
    def load(text):
        importing.merge(sync_store, read_list(save(text), "vehicles"))
        return [parse_vehicle(v, sync_store.hget(keys.VEHICLES, v)).device_id for v in "ab"]

    load("id,device_id\na,T1\n")
    assert load("id,plate\na,XX\n") == ["T1", None]
    with pytest.raises(UserError, match="'T1': 'a', 'b'"):
        load("id,device_id\nb,T1\n")
    assert load("id,device_id\nb,T1\na,\n") == [None, "T1"]


def test_a_stored_hospital_is_removed_when_its_list_says_that_it_has_closed(sync_store, save):
    for status in ("open", "closed"):
        path = save(f"name,status,lat,lon\nOld,{status},52,5\nNew,open,52.1,5\n")
        outcome = importing.merge(sync_store, read_list(path, "responders", Options("hospital")))
    assert outcome.counts == {"removed": 1, "unchanged": 1}
    assert [json.loads(row)["name"] for row in sync_store.hvals(keys.RESPONDERS)] == ["New"]


def test_the_command_previews_with_a_chosen_column(sync_store, store_server, save):
    env = os.environ | {"CRASHCALL_REDIS_URL": store_server.url}
    flags = ["--dry-run", "--column", "vehicle_id=Bus"]
    assert run("import", "vehicles", save("Bus,Depot\nb1,x\n"), *flags, env=env).stdout == (
        "would be added: b1\nvehicles: 1 added (a dry run: nothing was stored)\n"
    )
    assert not sync_store.exists(keys.VEHICLES)
