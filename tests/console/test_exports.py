import csv
import json
from xml.etree import ElementTree

from crashcall_lab.simulator import drive_along
from crashcall_schemas.codec import encode_frame
from crashcall_store import keys
from tests.console.records import NOON_S, crash, store_crashes
from tests.support.processes import run

PLACE = {"lat": 42.5, "lon": 1.5, "road": "=<Main & Co>"}


async def test_a_crash_downloads_in_each_format(api, sync_store):
    store_crashes(sync_store, crash(location=PLACE))
    encoded = (await api.get("/crashes/c1/msd")).text
    assert (await api.post("/msd/decode", json={"hex": encoded})).json()["lat"] == 42.5
    cap = await api.get("/crashes/c1/cap")
    assert cap.headers["Content-Type"] == "application/cap+xml"
    assert PLACE["road"] in "".join(ElementTree.fromstring(cap.content).itertext())
    for path in ("/crashes/c1/geojson", "/crashes.geojson"):
        assert (await api.get(path)).json()["features"][0]["geometry"]["coordinates"] == [1.5, 42.5]
    (row,) = csv.DictReader((await api.get("/crashes.csv")).text.splitlines())
    assert row["road"] == "'=<Main & Co>"
    assert (await api.get("/crashes/c1/recording")).status_code == 404
    assert (await api.post("/msd/decode", json={"hex": "03zz"})).status_code == 422


async def test_detect_finds_the_crash_in_the_downloaded_window(api, sync_store, tmp_path):
    blocks = drive_along([(42.5, 1.5), (42.502, 1.5)], crash=True, start_s=NOON_S)
    store_crashes(sync_store, crash())
    sync_store.rpush(keys.window("c1"), *map(encode_frame, blocks))
    file = tmp_path / "window.csv"
    file.write_bytes((await api.get("/crashes/c1/recording")).content)
    assert json.loads(run("detect", file, "--json").stdout)["severity"] == "severe"
