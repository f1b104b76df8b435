"""The periodic test crash. It enters as a vehicle's frames do, and nobody is alerted."""

import secrets
import time

import numpy as np

from crashcall_runtime import aio_mqtt
from crashcall_runtime.mqtt import Broker
from crashcall_schemas import topics
from crashcall_schemas.block import Block, Fix
from crashcall_schemas.codec import encode_frame
from crashcall_schemas.registry import CANARY_VEHICLE_ID, Responder
from crashcall_store import keys
from crashcall_store.connection import Store

_ANYWHERE = Fix(51.4779, -0.0015, accuracy_m=5)
_RATE_HZ = 100
_SPEEDS_KMH = (50.0, 50.0, 50.0, 0.0, 0.0, 0.0)  # a frame each
_IMPACT_FRAME = 2
_PULSE_G = -22.3 * np.sin(np.pi * (np.arange(10) + 0.5) / 10)  # sheds 50 km/h in 100 ms


def crash_frames(boot: str, now_s: float, fix: Fix) -> list[Block]:
    """A car that drove into a wall a few seconds ago."""
    accel_g = np.zeros((len(_SPEEDS_KMH), _RATE_HZ, 3), np.float32)
    accel_g[..., 2] = 1
    accel_g[_IMPACT_FRAME, 50 : 50 + len(_PULSE_G), 0] = _PULSE_G
    start_s = now_s - len(_SPEEDS_KMH)
    return [
        Block(boot, seq, start_s + seq, _RATE_HZ, accel_g[seq], speed_kmh=speed_kmh, fix=fix)
        for seq, speed_kmh in enumerate(_SPEEDS_KMH)
    ]


async def send_canary(store: Store, broker: Broker) -> None:
    fix = await _near_a_responder(store)
    async with aio_mqtt.connect(broker, "canary") as client:
        for block in crash_frames(secrets.token_hex(8), time.time(), fix):
            await client.publish(topics.FRAMES.of(CANARY_VEHICLE_ID), encode_frame(block), qos=1)


async def _near_a_responder(store: Store) -> Fix:
    """So that the locator has real ranking and routing to do."""
    if row := await store.hrandfield(keys.RESPONDERS, 1, withvalues=True):
        responder = Responder.model_validate_json(row[1])
        return Fix(responder.lat, responder.lon, accuracy_m=5)
    return _ANYWHERE
