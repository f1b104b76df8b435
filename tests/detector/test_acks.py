"""A unit that restarts may use its `boot`, its numbers and its times again."""

import json
import threading
import zlib
from concurrent.futures import ThreadPoolExecutor

import pytest

from crashcall_lab.chaos import units
from crashcall_runtime.mqtt import Broker
from crashcall_schemas.codec import decode_frame
from tests.support.frames import drive, iso
from tests.support.waiting import until

FRAME, SOS = drive()[0] | {"ack": True}, {"id": "1", "time": iso(0), "kind": "sos"}


@pytest.mark.parametrize(
    ("kind", "message", "tail"),
    [
        ("frames", FRAME, b""),
        ("frames", FRAME, b"\0"),  # read only after mending
        ("frames", FRAME | {"time": "never"}, b""),
        ("signals", SOS, b""),
        ("signals", SOS | {"kind": "self_destruct"}, b""),
    ],
)
def test_an_ack_has_the_crc_of_the_bytes_that_came(bench, kind, message, tail):
    payload = json.dumps(message, indent=1).encode() + tail
    bench.send(payload, kind=kind)
    [ack] = bench.said("vehicles/car-1/commands")
    assert ack["crc32"] == zlib.crc32(payload)


def test_a_late_ack_from_before_a_restart_does_not_lose_the_crash(
    bench, broker, listener, monkeypatch
):
    def pass_on(payload):
        bench.send(payload)
        listener.publish("vehicles/car-1/commands", bench.said("vehicles/car-1/commands")[-1])

    def sent():
        return listener.raw("vehicles/car-1/frames")

    monkeypatch.setattr(units, "_FIRST_WAIT_S", 0.1)
    frames = drive(start_s=0)[6], drive(60, start_s=0)[6]
    blocks, stop = [decode_frame(json.dumps(f).encode()) for f in frames], threading.Event()
    with ThreadPoolExecutor() as pool:
        unit = pool.submit(units.resending, Broker.at(broker.url), "car-1", blocks, stop)
        try:
            old = until(sent)[0]
            pass_on(old)
            impact = until(lambda: sent()[-1] != old and sent()[-1])
            pass_on(old)  # a resend that was held up, while the broker loses the impact
            lost = len(sent())
            until(lambda: unit.done() or len(sent()) > lost + 1)
            assert not unit.done()
            pass_on(impact)
            until(unit.done)
        finally:
            stop.set()
    bench.wait(5)
    assert [crash.severity for crash in bench.crashes] == ["severe"]


@pytest.mark.parametrize(
    ("restart_s", "order"),
    [
        (7, "0 7 1 2 8 3 9 4 10 11 12 5 13 6"),
        (5, "0 5 1 2 3 6 7 8 9 4 10 11 12 13"),
        (5, "5 6 7 8 9 10 11 12 13 0 1 2 3 4"),
        (6, "0 1 2 3 4 5 0 1 6 2 3 7 8 4 5 9 10 11 12 13"),
        (7, "13 12 11 10 9 8 7 6 5 4 3 2 1 0"),
    ],
)
def test_the_crash_is_found_however_the_frames_of_two_like_boots_are_mixed(bench, restart_s, order):
    frames = [frame | {"ack": True} for frame in drive(60)]
    for seq, frame in enumerate(frames[restart_s:]):
        frame["seq"] = seq
    bench.send(*(frames[int(second)] for second in order.split()))
    bench.wait(5)
    assert "severe" in [crash.severity for crash in bench.crashes]


@pytest.mark.parametrize(("boot", "faults"), [("7f3a", ["boot was used again"]), ("next", [])])
def test_the_operator_hears_of_a_boot_that_is_used_again(bench, boot, faults):
    bench.stream(*drive(seconds=4, start_s=bench.now_s))
    bench.stream(*drive(seconds=4, start_s=bench.now_s, boot=boot))
    bench.wait(5)
    assert [fault[:19] for fault in bench.sighting.faults] == faults
