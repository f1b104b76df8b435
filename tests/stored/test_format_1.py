"""What the first release stored must open in every later one. Never regenerate the files in 1/.

The backup has a registry, a road and two moderate crashes in their countdown; the second is of an
unregistered vehicle and has an open case. The gateway's queue has a severe crash, never delivered.
"""

import shutil
from pathlib import Path

from crashcall_detector.settings import read_model
from tests.support.frames import drive, send
from tests.support.listener import Listener
from tests.support.processes import run
from tests.support.up import CREW, DISPATCH, FAMILY
from tests.support.waiting import until

STORED = Path(__file__).parent / "1"


def test_a_store_a_road_graph_and_a_queue_carry_on_where_they_stopped(up, processes):
    up.env["CRASHCALL_RETENTION_DAYS"] = "36500"
    assert run("restore", STORED / "backup.zip", env=up.env).returncode == 0
    shutil.copytree(STORED / "gateway", up.folder / "data" / "gateway")
    up.start()
    until(lambda: up.said(f"text to {FAMILY}", "Van driver", "Test Road"))
    until(lambda: up.said(f"text to {DISPATCH}", "van-3") and up.said(f"call to {CREW}", "van-3"))
    with Listener(up.mqtt_url) as client:
        processes.service("gateway", "--vehicle-id", "van-2", env=up.env)
        assert client.wait_for("crashes/van-2/detected")["severity"] == "severe"
        send(client, "van-4", drive(60))
        assert client.wait_for("crashes/van-4/located")["responders"][0]["method"] == "road"
    assert not up.said("Traceback")


def test_a_model_opens():
    model = read_model(STORED / "elm.json")
    assert (model.activation, model.neurons[0].output) == ("tribas", 1.417656)
