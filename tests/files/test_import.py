import os

import pytest

from crashcall_cli.embedded.servers import open_store
from crashcall_files.registry import importing, read_contacts, read_responders, read_vehicles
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
        outcome = importing.import_contacts(sync_store, read_contacts(save(text)), replace)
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
        importing.import_vehicles(sync_store, read_vehicles(save(text)))
    stored = parse_vehicle("v1", sync_store.hget(keys.VEHICLES, "v1"))
    assert (stored.type, stored.plate, stored.driver) == ("motorcycle", "AB", None)


def test_a_whole_file_that_looks_swapped_beside_earlier_responders_is_pointed_out(sync_store, save):
    for rows in ("A,52,5\nB,52.1,5.1\n", "C,5.2,52.2\nD,5.3,52.3\n"):
        responders = read_responders(save("responder_id,lat,lon\n" + rows), "hospital")
        outcome = importing.import_responders(sync_store, responders)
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
