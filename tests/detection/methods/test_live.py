import time

from crashcall_schemas.codec import encode_frame
from crashcall_schemas.registry import Vehicle
from crashcall_store.registry import queue_vehicles
from tests.detection.methods.drives import blocks, level


def test_a_method_runs_live_with_its_settings_for_the_vehicles_that_name_it(
    processes, env, sync_store, listener, tmp_path
):
    config = tmp_path / "crashcall.toml"
    config.write_text('[detector.methods.threshold]\nlimit_g = 3\nseverity = "severe"\n')
    with sync_store.pipeline() as pipe:
        queue_vehicles(pipe, [Vehicle(vehicle_id="opted-in", algorithms=["threshold"])])
        pipe.execute()
    processes.service("detector", "--config", config, env=env)
    pothole, start_s = level(8), time.time() - 8
    pothole[300:302, 2] = 3.2

    for vehicle_id in ("plain", "opted-in"):
        for block in blocks(pothole, speed_kmh=50):
            block.time_s += start_s
            listener.publish(f"vehicles/{vehicle_id}/frames", encode_frame(block))

    crash = listener.wait_for("crashes/opted-in/detected")
    assert (crash["severity"], crash["reasons"]) == ("severe", ["acceleration passed 3 g"])
    assert listener.heard("crashes/plain/detected") == []
