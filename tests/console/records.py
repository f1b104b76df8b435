"""Crashes and sends to put in a store."""

from crashcall_schemas.base import utc
from crashcall_schemas.events import CrashEvent
from crashcall_store import incidents
from crashcall_store.crashes import queue_change

NOON_S = 1_790_000_000


def crash(crash_id="c1", time_s=NOON_S, **fields):
    fields = {"vehicle_id": "car-1", "severity": "severe"} | fields
    return CrashEvent(crash_id=crash_id, time=utc(time_s), **fields)


def store_crashes(sync_store, *crashes, stage="updated"):
    pipe = sync_store.pipeline()
    for each in crashes:
        queue_change(pipe, stage, "notifier", each)
    pipe.execute()


def store_send(sync_store, **fields):
    usual = {
        "send_id": "1",
        "crash_id": "c1",
        "channel": "sms",
        "address": "+12025550111",
        "to": {"role": "crew", "name": "Ambulance 1", "phone": "+12025550111"},
        "purpose": "page",
        "created": utc(NOON_S),
        "updated": utc(NOON_S),
    }
    send = incidents.Send(**usual | fields)
    sync_store.hset(incidents.sends_key(send.crash_id), send.send_id, send.model_dump_json())
    if send.state == "failed":
        sync_store.zadd(incidents.GIVEN_UP, {send.reference: NOON_S})
