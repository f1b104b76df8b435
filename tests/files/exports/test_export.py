import csv
import io
import json
import os

import numpy as np
import pytest

from crashcall_files.exports import cap, geojson, history, msd
from crashcall_files.recordings import read_recording, writing
from crashcall_schemas.block import Block
from crashcall_schemas.codec import encode_frame, encode_json_frame
from crashcall_store import keys
from crashcall_store.crashes import queue_change
from crashcall_store.registry import queue_vehicles
from tests.files.exports.conftest import IMPACT_S
from tests.support.processes import run


def frames():
    accel = np.tile(np.float32([0, 0, 1]), (300, 1))
    accel[150:160, 0] = -15
    blocks = [
        Block("b", seq, IMPACT_S - 1 + seq, 100, accel[seq * 100 :][:100], speed_kmh=speed)
        for seq, speed in enumerate([53, 0, 0])
    ]
    return [encode_frame(blocks[1]), encode_json_frame(blocks[0]), *map(encode_frame, blocks)]


@pytest.fixture
def export(sync_store, store_server, crash, vehicle):
    with sync_store.pipeline() as pipe:
        queue_change(pipe, "located", "locator", crash)
        queue_change(pipe, "detected", "console", crash.model_copy(update={"crash_id": "c2"}))
        queue_vehicles(pipe, [vehicle])
        pipe.rpush(keys.window("c1"), *frames()).execute()
    env = os.environ | {"CRASHCALL_REDIS_URL": store_server.url}
    return lambda *args: run("export", *args, env=env)


def test_geojson_puts_longitude_first_and_keeps_a_crash_with_no_position(crash):
    lost = crash.model_copy(update={"location": None})
    placed, unplaced = geojson.crash_features([crash, lost])["features"]
    assert placed["geometry"] == {"type": "Point", "coordinates": [174.76, -36.85]}
    assert (unplaced["geometry"], unplaced["properties"]["severity"]) == (None, "severe")


def test_geojson_in_detail_adds_the_track_the_route_and_the_responders(crash):
    features = geojson.crash_features([crash], detail=True)["features"]
    assert [f["properties"]["role"] for f in features] == ["crash", "track", "route", "responder"]
    assert features[2]["geometry"]["coordinates"][0] == [174.77, -36.87]


@pytest.mark.parametrize(
    ("typed", "written"),
    [
        ("=1+1", "'=1+1"),
        ("\t@desk", "' @desk"),
        ("desk;=1+1", "desk;'=1+1"),
        ('Desk "A", 東京', 'Desk "A", 東京'),
    ],
)
def test_the_history_holds_no_formula_and_leaves_numbers_alone(crash, typed, written):
    (row,) = csv.DictReader(
        history.csv_lines([crash.model_copy(update={"acknowledged_by": typed})])
    )
    assert (row["acknowledged_by"], row["lat"], row["rollover"]) == (written, "-36.85", "false")


def test_a_window_with_repeated_and_shuffled_frames_reads_back_in_order(tmp_path):
    (tmp_path / "window.csv").write_text(writing.recording_text(frames()))
    blocks = list(read_recording(tmp_path / "window.csv"))
    assert [(b.time_s - IMPACT_S, b.rate_hz, b.speed_kmh) for b in blocks] == [
        (-1, 100, 53),
        (0, 100, 0),
        (1, 100, 0),
    ]
    assert blocks[1].accel_g[:, 0].sum() == -150


def test_the_command_writes_a_stored_crash_in_each_format(export):
    assert msd.decode_hex(export("msd", "c1").stdout).vin == "WVWZZZ1JZXW000001"
    assert "<msgType>Alert</msgType>" in export("cap", "c1").stdout
    assert export("recording", "c1").stdout == writing.recording_text(frames())
    assert len(json.loads(export("geojson", "c1").stdout)["features"]) == 4


def test_the_command_writes_the_whole_history(export):
    assert [r["crash_id"] for r in csv.DictReader(io.StringIO(export("csv").stdout))] == [
        "c1",
        "c2",
    ]
    assert [f["id"] for f in json.loads(export("geojson").stdout)["features"]] == ["c1", "c2"]


def test_the_command_says_what_is_missing(export):
    for args, cause in [
        (["cap", "c1:window"], "there is no crash"),
        (["msd"], "needs a CRASH_ID"),
        (["recording", "c2"], "no sensor data"),
    ]:
        result = export(*args)
        assert (result.returncode, result.stdout, cause in result.stderr) == (2, "", True)


@pytest.mark.parametrize(
    ("kind", "category"), [("van", "N1"), ("truck", "N3"), ("bus", "M3"), (None, "M1")]
)
def test_every_format_has_the_vehicles_class(crash, vehicle, kind, category):
    crash, word = crash.model_copy(update={"vehicle_class": kind}), kind or "car"
    (row,) = csv.DictReader(history.csv_lines([crash]))
    assert row["vehicle_class"] == word
    assert geojson.crash_features([crash])["features"][0]["properties"]["vehicle_class"] == word
    assert msd.decode(msd.encode_crash(crash, vehicle)).vehicle_type == category
    alert = " ".join(cap.cap_alert(crash, vehicle, "sender", crash.time).decode().split())
    assert f"<valueName>vehicle_class</valueName> <value>{word}</value>" in alert
