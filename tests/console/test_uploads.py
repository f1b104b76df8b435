import ast
import json
import os
import re
from pathlib import Path

import pytest

import crashcall_files
from crashcall_console.rules.plain_words import LABELS, in_plain_words
from crashcall_files.registry import FIELDS
from crashcall_files.registry.responders import GIVE_KIND
from crashcall_lab import town
from crashcall_locator.roads.graph import graph_file
from crashcall_store import keys

UPLOADS = "http://127.0.0.1/page/uploads"


async def begin(api, name, size, holds="list"):
    return await api.post(UPLOADS, json={"name": name, "size": size, "holds": holds})


async def upload(api, name, content, holds="list"):
    url = f"{UPLOADS}/{(await begin(api, name, len(content), holds)).json()['id']}"
    for offset in (0, 0, 9):  # a piece whose answer was lost comes again
        piece = content[offset : 9 if offset == 0 else None]
        assert (await api.put(url, params={"offset": offset}, content=piece)).status_code == 204
    return url


async def imported(api, url, what, **choices):
    """Its progress, and its report."""
    answer = await api.post(f"{url}/import", json={"what": what} | choices)
    *lines, last = map(json.loads, answer.text.splitlines())
    return [line["progress"] for line in lines if line], last["report"]


async def test_a_list_is_previewed_with_its_doubts_and_stored_with_the_chosen_column(api, store):
    rows = "".join(f"van-{n},family,+1 202 555 0100,+1 202 555 0111\n" for n in range(600))
    url = await upload(api, "contacts.csv", f"Vehicle,Role,Phone,Mobile\n{rows}".encode())
    progress, preview = await imported(api, url, "contacts")
    assert progress == ["500 rows read"]
    assert (preview["counts"], len(preview["changes"])) == ({"added": 600}, 200)
    assert preview["doubts"] == {"phone": ["Phone", "Mobile"]}
    assert not await store.exists(keys.CONTACTS)
    await imported(api, url, "contacts", dry_run=False, columns={"phone": "Mobile"})
    assert (await api.get("/vehicles/van-599/contacts")).json()[0]["phone"] == "+12025550111"


async def test_a_refusal_names_the_file_as_its_owner_does_and_no_field_or_flag(api, settings):
    url = await upload(
        api, "../-our list.csv", b"Vehicle,Role,Phone\n,family,+12025550100\nv,owner,555\n"
    )
    _, report = await imported(api, url, "contacts", dry_run=False)
    assert report["refusal"] == "_-our list.csv has bad rows, so none of it was used:"
    assert report["problems"] == {
        "line 2": "Vehicle number: is empty",
        "line 3": "Phone: has no country code: start it with + and the code, "
        "or choose the phones' country",
    }
    _, report = await imported(api, url, "roads")
    assert report["refusal"].startswith(
        "_-our list.csv is cut short, damaged, or not OpenStreetMap"
    )
    assert str(settings.data_dir) not in report["refusal"]
    await api.delete(url)
    assert list((settings.data_dir / "uploads").iterdir()) == []


async def test_a_map_replaces_nothing_until_its_preview_is_accepted(api, settings, tmp_path):
    await api.put("/responders/far", json={"kind": "station", "lat": 42.5, "lon": 1.5})
    town.write_map(tmp_path / "town.osm.pbf")
    url = await upload(api, "town.osm.pbf", (tmp_path / "town.osm.pbf").read_bytes(), "map")
    progress, preview = await imported(api, url, "roads")
    assert progress
    assert "km of road" in preview["summary"]
    assert preview["notes"] == [
        "its largest places are 'Alderford', 'Southbank'",
        "1 of the 1 responders are not on it: 'far'",
    ]
    assert not graph_file(settings.data_dir).exists()
    _, report = await imported(api, url, "roads", dry_run=False)
    assert report["summary"] == f"imported {preview['summary']}"
    assert graph_file(settings.data_dir).exists()


async def test_a_file_is_held_to_its_limit_and_to_its_stated_size(api):
    assert (await begin(api, "list.csv", 100_000_001)).status_code == 413
    assert "smaller region" in (await begin(api, "a.pbf", 500_000_001, "map")).json()["detail"]
    url = f"{UPLOADS}/{(await begin(api, 'list.csv', 4)).json()['id']}"
    for offset, piece in ((0, b"12345"), (2, b"34")):
        assert (await api.put(url, params={"offset": offset}, content=piece)).status_code == 422
    assert (await api.post(f"{url}/import", json={"what": "vehicles"})).status_code == 422


async def test_what_an_earlier_console_left_behind_is_cleared(api, settings):
    (left := settings.data_dir / "uploads" / "left").mkdir(parents=True)
    os.utime(left, (0, 0))
    await begin(api, "list.csv", 4)
    assert not left.exists()


def test_every_field_has_a_label_and_every_flag_that_a_reader_names_has_plain_words():
    assert {name for fields in FIELDS.values() for name in fields.names} <= LABELS.keys()
    package = Path(crashcall_files.__file__).parent
    files = [package / "phones.py", *package.glob("registry/*.py"), *package.glob("tables/*.py")]
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text()))]
    texts = {n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str)}
    flagged = {text for text in texts if re.search("--[a-z]", text)} - {"give --kind "} | {
        GIVE_KIND
    }
    assert len(flagged) > 5
    assert [text for text in flagged if "--" in in_plain_words(text)] == []


@pytest.mark.parametrize("text", ["its header is 'vehicle_id', 'lat'", "lat.csv is empty"])
def test_the_users_own_words_are_left_alone(text):
    assert in_plain_words(text) == text
