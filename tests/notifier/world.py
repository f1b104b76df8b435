"""A small fleet, and the crashes that the detector and the locator would store for it."""

import secrets

from crashcall_schemas.base import utc
from crashcall_schemas.events import CrashEvent, Location, RankedResponder
from crashcall_schemas.registry import Contact, Responder, Vehicle
from crashcall_store import positions, registry
from crashcall_store.crashes import change_crash
from crashcall_store.incidents import queue_action
from crashcall_store.records.actions import Action
from crashcall_store.records.positions import Position

FAMILY, OWNER, DRIVER, DESK = "+12025550101", "+12025550102", "+12025550103", "+12025550104"
FIRST, SECOND, THIRD = "+12025550111", "+12025550112", "+12025550113"
SITE = Location(lat=42.5063, lon=1.5218, accuracy_m=5)

VEHICLE = Vehicle(vehicle_id="van-1", plate="AB 123", driver="Demo driver 1")
CONTACTS = [
    Contact(vehicle_id="van-1", role="family", name="Family 1", phone=FAMILY),
    Contact(vehicle_id="van-1", role="owner", name="Owner 1", phone=OWNER),
    Contact(vehicle_id="van-1", role="driver", name="Demo driver 1", phone=DRIVER),
    Contact(vehicle_id="*", role="dispatch", name="Desk", phone=DESK),
]


def responder(number, phone, kind="ambulance"):
    return Responder(
        responder_id=f"crew-{number}",
        kind=kind,
        name=f"Crew {number}",
        phone=phone,
        lat=SITE.lat + number / 10_000,
        lon=SITE.lon,
    )


CREWS = [responder(1, FIRST), responder(2, SECOND), responder(3, THIRD)]


def ranking(responders, first_eta_s=240):
    return [
        RankedResponder(**dict(one), eta_s=first_eta_s + 60 * place, distance_m=3000)
        for place, one in enumerate(responders)
    ]


def crash_at(now_s, **fields):
    usual = {
        "crash_id": secrets.token_hex(6),
        "vehicle_id": "van-1",
        "time": utc(now_s),
        "unit_time": utc(now_s),
        "detected_at": utc(now_s),
        "severity": "severe",
        "delta_v_kmh": 66.2,
        "direction": "front",
        "peak_g": 41.4,
        "occupants": 2,
    }
    return CrashEvent(**usual | fields)


async def register(store, vehicles=(VEHICLE,), contacts=CONTACTS, responders=CREWS):
    pipe = store.pipeline()
    registry.queue_vehicles(pipe, vehicles)
    registry.queue_contacts(pipe, contacts)
    registry.queue_responders(pipe, responders)
    await pipe.execute()


async def detect(store, crash):
    await change_crash(store, crash.crash_id, "detector", lambda _: ("detected", crash))


async def locate(store, crash, responders=CREWS, location=SITE, first_eta_s=240):
    def located(stored):
        status = "located" if stored.status == "detected" else stored.status
        ranked = ranking(responders, first_eta_s)
        found = {"location": location, "responders": ranked, "located_at": crash.time}
        return "located", stored.model_copy(update=found | {"status": status})

    await change_crash(store, crash.crash_id, "locator", located)


async def update(store, crash, **fields):
    await change_crash(
        store, crash.crash_id, "detector", lambda c: ("updated", c.model_copy(update=fields))
    )


def position(responder_id, now_s, before=None, north_m=0, available=True):
    turned_busy = not available and (before is None or before.available)
    return Position(
        responder_id=responder_id,
        lat=SITE.lat + north_m / 111_195,
        lon=SITE.lon,
        time=utc(now_s),
        available=available,
        busy_since=utc(now_s) if turned_busy else before and before.busy_since,
        live_until=utc(now_s + 600),
        forget_at=utc(now_s + 3600),
    )


async def report(store, responder_id, now_s, **fields):
    before = (await positions.get_positions(store, [responder_id])).get(responder_id)
    pipe = store.pipeline()
    positions.queue_position(pipe, position(responder_id, now_s, before, **fields))
    await pipe.execute()


async def act(store, **fields):
    pipe = store.pipeline()
    queue_action(pipe, Action(**{"id": secrets.token_hex(4), "time": utc(0)} | fields))
    await pipe.execute()
