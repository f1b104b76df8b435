"""Whatever a device sends is refused with a reason, or becomes frames that the detector reads."""

import copy
import json
import os
import random

import pytest

from crashcall_ingress.protocols import PROTOCOLS
from crashcall_ingress.protocols import teltonika_wire as wire
from crashcall_ingress.rules.report import Arrival, BadMessage
from crashcall_lab import tracker
from crashcall_schemas.codec import decode_frame, encode_frame
from crashcall_schemas.unit import Signal
from tests.ingress import messages

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 600))
NOON_S = 1_777_896_000
ODD = [None, True, "", "sos", "\ud800", "é" * 300, -1, 0, 1e-320, 2**63, 1e308, -1e308, 10**400,
       float("nan"), NOON_S * 1e9, NOON_S * 1e3, 59_999, [], {}, [[]], [0, 0, 0, 0]]  # fmt: skip
LOGGED = messages.sensor_logger(
    NOON_S, "ios", ["accelerometer", "accelerometeruncalibrated", "gyroscope"]
)[0]
PRESS = {"id": "1", "kind": "cancel", "time": NOON_S, "impact_time": NOON_S, "boot": "b"}
SAMPLES = {
    "teltonika": tracker.data_of([
        tracker.record(NOON_S, (1, 2), 50, event=247, flags={247: 1, 236: 1, 252: 0}),
        tracker.record(NOON_S, (1, 2), 50, event=236, flags={236: 1}),
        tracker.record(NOON_S, (1, 2), 50, event=247, trace_mg=[(1, 2, 1000)] * 5),
    ]),
    "traccar": messages.traccar(NOON_S, alarm="accident,sos", event=247, io257="0000000003e8" * 5),
    "osmand": messages.osmand_json(NOON_S, alarm="sos"),
    "osmand form": messages.osmand_fields(NOON_S, "&alarm=sos&location=1,2").encode(),
    "owntracks": messages.owntracks(NOON_S, tag="sos", cog=9),
    "sensor-logger": LOGGED | {"payload": LOGGED["payload"][::30]},
    "phone": messages.page(NOON_S, signals=[PRESS], troubles=["hidden"]),
}  # fmt: skip
SAMPLES["phone"]["frames"][0]["accel_m_s2"][3:] = []


def with_odd_bytes(raw, chance):
    raw = bytearray(raw)
    for _ in range(chance.randint(1, 3)):
        at, size = chance.randrange(len(raw) + 1), chance.choice([1, 1, 2, 4, 8])
        odd = chance.choice([bytes(size), b"\xff" * size, chance.randbytes(size), b"9" * size])
        raw[at : at + size] = odd if chance.random() < 0.8 else odd * chance.randrange(3)
    return bytes(raw)


def with_odd_values(message, chance):
    def places(node):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from places(node[key]) if isinstance(node[key], dict | list) else ()

    message = copy.deepcopy(message)
    for node, key in chance.sample(list(places(message)), 2):
        node[key] = copy.deepcopy(chance.choice(ODD))
    return json.dumps(message).encode()


def test_every_protocol_has_a_sample():
    assert SAMPLES.keys() >= PROTOCOLS.keys()


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_message_is_refused_or_readable(name):
    chance, sample, accepted = random.Random(name), SAMPLES[name], 0
    for _ in range(ROUNDS):
        if isinstance(sample, dict) and chance.random() < 0.8:
            body = with_odd_values(sample, chance)
        else:
            body = with_odd_bytes(
                sample if isinstance(sample, bytes) else messages.body(sample), chance
            )
        try:
            report = PROTOCOLS[name.split()[0]].translate(Arrival(body, NOON_S))
        except BadMessage:
            continue
        accepted += 1
        for block in report.blocks:  # or its acknowledgement would never match
            decoded = decode_frame(encode_frame(block))
            assert (decoded.boot, decoded.seq, decoded.ack) == (block.boot, block.seq, block.ack)
        for signal in report.signals:
            assert Signal.model_validate_json(signal.model_dump_json()).id == signal.id
    assert accepted > ROUNDS / 10


def test_damaged_envelopes_are_refused_or_give_the_packet_unchanged():
    chance, data, refused = random.Random(1), SAMPLES["teltonika"], 0
    for _ in range(ROUNDS):
        splitter = wire.Splitter()
        splitter.feed(with_odd_bytes(tracker.greeting("1" * 15) + tracker.tcp_packet(data), chance))
        try:
            wire.read_datagram(with_odd_bytes(tracker.udp_packet("1" * 15, data[:9]), chance))
        except BadMessage:
            refused += 1
        try:
            if (greeting := splitter.greeting()) and wire.imei_in(greeting):
                assert not (packet := splitter.packet()) or wire.data_in(packet) in (data, b"")
        except BadMessage:
            refused += 1
    assert refused > ROUNDS
