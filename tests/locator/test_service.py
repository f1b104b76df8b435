from crashcall_runtime.crashes import queue_change
from crashcall_runtime.registry import queue_responders
from crashcall_schemas.base import utc
from crashcall_schemas.events import CrashEvent, TrackPoint
from crashcall_schemas.registry import Responder


def test_a_detected_crash_is_located(processes, env, sync_store, listener):
    fix = TrackPoint(time=utc(1e9), lat=42.5, lon=1.5)
    crash = CrashEvent(crash_id="c", vehicle_id="v", time=utc(1e9), severity="severe", track=[fix])
    pipe = sync_store.pipeline()
    queue_responders(pipe, [Responder(responder_id="a", kind="station", lat=42.51, lon=1.5)])
    queue_change(pipe, "detected", "detector", crash)
    pipe.execute()
    processes.service("locator", env=env)
    assert listener.wait_for("crashes/v/located")["responders"][0]["responder_id"] == "a"
