import json
import random

import numpy as np
import pytest

from crashcall_detection.detector import Detector
from crashcall_detection.findings import Profile
from crashcall_ingress.protocols import teltonika_wire as wire
from crashcall_ingress.protocols.teltonika import CRASH, PANIC, UNPLUGGED, translate
from crashcall_ingress.rules.report import Arrival, BadMessage
from crashcall_lab import tracker
from crashcall_schemas.codec import decode_frame, encode_frame

NOON_S = 1_777_896_000
SITE = (-25.2867, -57.647)
IMEI = "123456789012347"


@pytest.fixture(scope="module")
def captures(test_data):
    files = ("packets.jsonl", "traces_no_licence.jsonl")
    lines = [(test_data / "devices/teltonika" / file).read_text().splitlines() for file in files]
    return {packet["name"]: packet for part in lines for packet in map(json.loads, part)}


def data_in(capture):
    raw = bytes.fromhex(capture["hex"])
    return wire.data_in(raw) if capture["transport"] == "tcp" else wire.read_datagram(raw).data


def report_of(*records):
    return translate(Arrival(tracker.data_of(records), NOON_S + 60))


def verdicts_of(*reports):
    detector = Detector(Profile())
    blocks = [decode_frame(encode_frame(block)) for report in reports for block in report.blocks]
    return [found for block in blocks for found in detector.feed(block)] + detector.flush()


def split(stream, sizes):
    splitter, greeting, packets = wire.Splitter(), None, []
    while stream:
        size = next(sizes)
        splitter.feed(stream[:size])
        stream = stream[size:]
        greeting = greeting or splitter.greeting()
        while greeting and (packet := splitter.packet()):
            packets.append(packet)
    return greeting, packets


def test_every_captured_packet_gives_its_listed_records_and_answer(captures):
    assert len(captures) == 36
    for capture in captures.values():
        data = data_in(capture)
        for found, listed in zip(wire.read_records(data), capture["records"], strict=True):
            io = {str(i): int.from_bytes(value) for i, value in found.fixed.items()}
            io |= {str(i): value.hex() for i, value in found.variable.items()}
            fields = found._asdict() | {"io": io}
            compared = listed.keys() - {"trace_mg", "generation"}
            assert {k: fields[k] for k in compared} == {k: listed[k] for k in compared}
        raw, tcp = bytes.fromhex(capture["hex"]), capture["transport"] == "tcp"
        answer = wire.tcp_answer if tcp else wire.read_datagram(raw).answer
        assert answer(wire.count_in(data)).hex() == capture["ack"]


def test_of_the_captures_only_the_parked_crash_and_the_panic_raise_anything(captures):
    reports = {name: translate(Arrival(data_in(c), NOON_S)) for name, c in captures.items()}
    rated = {name: [v.severity for v in verdicts_of(report)] for name, report in reports.items()}
    assert {name: found for name, found in rated.items() if found} == {
        "crash_event_unplug_trace": ["minor"]
    }
    assert [name for name, report in reports.items() if report.signals] == ["alarm_236"]


def test_replies_to_commands_get_no_answer(test_data):
    for line in (test_data / "devices/teltonika/codec12.jsonl").read_text().splitlines():
        assert wire.count_in(wire.data_in(bytes.fromhex(json.loads(line)["hex"]))) is None


@pytest.mark.parametrize("captured", [False, True])
@pytest.mark.parametrize("most", [1, 2, 7, 100, 5000])
def test_packets_come_out_whole_however_tcp_splits_them(request, captured, most):
    packets = [tracker.tcp_packet(tracker.data_of([r])) for r in tracker.trace_records(9, SITE, 50)]
    if captured:
        found = request.getfixturevalue("captures").values()
        packets = [bytes.fromhex(c["hex"]) for c in found if c["transport"] == "tcp"]
    chance = random.Random(most)
    stream = tracker.greeting(IMEI) + b"".join(b"\xff" * chance.randrange(3) + p for p in packets)
    sizes = iter(lambda: chance.randint(1, most), None)
    assert split(stream, sizes) == (tracker.greeting(IMEI), packets)


def test_the_crc_is_ibms():
    assert wire.crc16(b"123456789") == 0xBB3D  # the catalogue's check value


def test_a_packet_over_the_limit_is_refused_by_its_header():
    splitter = wire.Splitter()
    splitter.feed(bytes(4) + (2**31).to_bytes(4))
    with pytest.raises(BadMessage, match="over the limit"):
        splitter.packet()


def test_records_become_frames_oldest_first_and_only_a_crash_is_held_for_the_store():
    quiet = report_of(tracker.record(NOON_S + 5, SITE, 40), tracker.record(NOON_S, SITE, 50))
    assert [(b.speed_kmh, b.fix[:2], b.ignition, b.ack) for b in quiet.blocks] == [
        (50, SITE, True, False),
        (40, SITE, True, False),
    ]
    alarm = tracker.record(NOON_S, SITE, 50, event=CRASH, flags={CRASH: 6})
    loud = report_of(alarm, tracker.record(NOON_S, SITE, 50))
    assert [(b.alarm, b.ack) for b in loud.blocks] == [(True, True), (False, True)]
    assert len({block.seq for block in loud.blocks}) == 2


@pytest.mark.parametrize(
    ("event", "flags"),
    [(CRASH, {CRASH: 4}), (CRASH, {CRASH: 0}), (0, {CRASH: 1}), (PANIC, {PANIC: 0})],
)
def test_a_trace_record_or_a_flag_that_is_not_the_event_is_no_alarm(event, flags):
    assert not report_of(tracker.record(NOON_S, SITE, 50, event=event, flags=flags)).urgent


def test_without_satellites_the_speed_is_unknown_and_only_a_panic_keeps_the_last_position():
    [block] = report_of(tracker.record(NOON_S, SITE, 0, satellites=0)).blocks
    assert (block.speed_kmh, block.fix) == (None, None)
    panic = tracker.record(NOON_S, SITE, 0, event=PANIC, flags={PANIC: 1}, satellites=0)
    [signal] = report_of(panic).signals
    assert (signal.kind, signal.fix.lat, signal.fix.accuracy_m) == ("sos", SITE[0], 1000)


def test_unplugging_is_a_fault_until_the_power_is_back():
    out, back = (
        tracker.record(NOON_S + at_s, SITE, 0, event=UNPLUGGED, flags={UNPLUGGED: value})
        for at_s, value in ((0, 1), (9, 0))
    )
    assert report_of(out).status.faults == ["The tracker is unplugged"]
    assert report_of(back, out).status.faults == []


@pytest.mark.parametrize("rest_mg", [60, 1020, -1000, -1800])
def test_a_trace_raises_its_alarm_to_one_severe_crash_whatever_it_reads_at_rest(rest_mg):
    alarm = tracker.record(NOON_S, SITE, 60, event=CRASH, flags={CRASH: 1})
    traces = tracker.trace_records(NOON_S, SITE, 60, rest_mg)
    verdicts = verdicts_of(*map(report_of, [alarm, *traces, alarm]))
    assert len({verdict.impact_s for verdict in verdicts}) == 1
    crash = verdicts[-1]
    assert (crash.severity, crash.lower_bound, crash.rollover) == ("severe", True, False)
    assert 25 < crash.delta_v_kmh < 60


@pytest.mark.parametrize("rest_mg", [(0, 0, 60), (700, -700, 100), (430, -520, -1700)])
def test_a_trace_is_levelled_by_its_own_baseline(rest_mg):
    bump_mg = np.multiply(rest_mg, 1.5).astype(int).tolist()
    trace = tracker.record(NOON_S, SITE, 72, event=CRASH, trace_mg=[rest_mg] * 99 + [bump_mg])
    [block] = report_of(trace).blocks
    assert (block.rate_hz, block.lower_bound, block.ack) == (100, True, True)
    assert block.accel_g[0] == pytest.approx([0, 0, 1], abs=1e-3)
    assert block.accel_g[-1][:2] == pytest.approx([0, 0], abs=1e-3)  # a bump stays vertical


def test_a_trace_of_one_record_a_sample_is_joined():
    def sample(number):
        head = tracker.record(NOON_S + number * 0.04, SITE, 30)[:24]
        axes = bytes([17, 0, number, 18, 0, 0, 19, 3, 232])
        return head + bytes([CRASH, 4, 1, CRASH, 2, 3]) + axes + bytes(2)

    data = bytes([8, 10]) + b"".join(map(sample, reversed(range(10)))) + bytes([10])
    [trace] = [block for block in translate(Arrival(data, NOON_S)).blocks if block.lower_bound]
    assert (trace.time_s, trace.rate_hz) == (NOON_S, 25)
    assert np.diff(trace.accel_g[:, 0]) == pytest.approx([-0.001] * 9, abs=1e-5)
