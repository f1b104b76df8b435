"""The cab's buttons on units with wrong clocks, through the detector, locator and notifier."""

import time

from crashcall_runtime.ports import free_port
from crashcall_schemas.registry import ALL_VEHICLES, Contact
from crashcall_store import registry
from tests.support.frames import drive, iso, send

IN_1980_S = 315_964_800


def test_each_press_reaches_the_crash_that_it_was_meant_for(processes, env, listener, sync_store):
    port = free_port()
    desk = Contact(vehicle_id=ALL_VEHICLES, role="dispatch", phone="+12025550120")
    registry.queue_contacts(sync_store, [desk])
    env |= {"CRASHCALL_TWILIO_BASE_URL": f"http://127.0.0.1:{port}", "CRASHCALL_COUNTDOWN_S": "600"}
    processes.service("sandbox", "--port", port, env=env)
    for name in ("detector", "locator", "notifier"):
        processes.service(name, env=env)

    def press(vehicle_id, kind, at_s):
        signal = {"id": "1", "time": iso(at_s), "kind": kind}
        listener.publish(f"vehicles/{vehicle_id}/signals", signal)

    def becomes(vehicle_id, status, **fields):
        return listener.wait_for(f"crashes/{vehicle_id}/updated", status=status, **fields)

    vehicles = ("set", "rebooted", "again", "sos")
    for vehicle_id in vehicles:
        send(listener, vehicle_id, drive(12, start_s=IN_1980_S))
    first = {vehicle_id: becomes(vehicle_id, "countdown")["crash_id"] for vehicle_id in vehicles}

    press("set", "cancel", time.time())
    send(listener, "rebooted", drive(start_s=IN_1980_S, seconds=2, boot="next"))
    press("rebooted", "cancel", IN_1980_S + 2)
    press("again", "cancel", IN_1980_S + 14)
    send(listener, "again", drive(60, start_s=IN_1980_S, boot="next"))
    press("sos", "sos", IN_1980_S + 14)

    for vehicle_id in ("set", "rebooted", "again"):
        becomes(vehicle_id, "cancelled", crash_id=first[vehicle_id])
    assert becomes("again", "notified", severity="severe")["crash_id"] != first["again"]
    assert becomes("sos", "notified", severity="severe")["crash_id"] == first["sos"]
    assert len({c["crash_id"] for c in listener.heard("crashes/sos/detected")}) == 1
