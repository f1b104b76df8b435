import json
from urllib.parse import urlsplit

import numpy as np
import pytest

from crashcall_ingress.protocols import PROTOCOLS
from crashcall_ingress.rules.cab import cab_view
from crashcall_ingress.rules.rates import BURST, Rates
from crashcall_ingress.rules.records import time_of
from crashcall_ingress.rules.report import Arrival, BadMessage
from crashcall_schemas.base import utc
from crashcall_schemas.events import CrashEvent
from tests.ingress import messages
from tests.ingress.messages import LAT, LON

NOON_S = 1_777_896_000


def read(kind, message="", query=""):
    return PROTOCOLS[kind].translate(Arrival(messages.body(message), NOON_S + 60, query))


def captured(test_data, file):
    return [json.loads(line) for line in (test_data / "devices" / file).read_text().splitlines()]


@pytest.mark.parametrize(
    "stamp",
    [NOON_S, NOON_S * 1000, str(NOON_S), "2026-05-04 12:00:00", "2026-05-04T14:00:00.000+02:00"],
)
def test_a_time_is_read_in_any_of_its_forms(stamp):
    assert time_of(stamp, 1) == NOON_S


@pytest.mark.parametrize("stamp", [None, "", "noon", "nan", "inf", -5, 1e30, "0001-01-01T00:00+05"])
def test_an_unreadable_time_is_now(stamp):
    assert time_of(stamp, NOON_S) == NOON_S


class TestTraccar:
    @pytest.mark.parametrize(
        ("attributes", "alarm", "sos"),
        [
            ({}, False, False),
            ({"alarm": "powerCut,accident"}, True, False),
            ({"alarm": "fallDown"}, True, False),
            ({"alarm": "sos"}, False, True),
            ({"alarm": "hardBraking,general"}, False, False),
            ({"alarm": "general", "event": 236}, False, True),
            ({"io247": 1, "event": 247}, True, False),
            ({"io247": 5, "event": 247}, False, False),
            ({"io1412": 1, "event": 1412}, True, False),
            ({"io1412": 0, "event": 1412}, False, False),
            ({"io1429": "0fa0f06000000000", "event": 1429}, True, False),
            ({"io1432": "0fa0f06000000000", "event": 1432}, True, False),
            ({"io1432": "0fa0f06000000000", "event": 0}, False, False),
        ],
    )
    def test_its_alarms(self, attributes, alarm, sos):
        report = read("traccar", messages.traccar(NOON_S, **attributes))
        [block] = report.blocks
        assert (report.device_id, block.alarm, bool(report.signals)) == ("unit-7", alarm, sos)
        assert (block.time_s, block.speed_kmh, block.fix) == (NOON_S, 55.56, (LAT, LON, None, 80))

    def test_an_alarm_with_an_old_fix_keeps_its_own_time_and_doubts_the_place(self):
        stale = {"fixTime": "2026-05-04T11:00:00Z"}
        *_, block = read(
            "traccar", messages.traccar(NOON_S, position=stale, alarm="accident")
        ).blocks
        assert (block.time_s, block.speed_kmh, block.fix.accuracy_m) == (NOON_S, None, 1000)

    @pytest.mark.parametrize("event", [247, 257])
    def test_a_trace_comes_through_as_hex(self, event):
        message = messages.traccar(NOON_S, event=event, io247=5, io257="0000000003e8" * 100)
        assert [b.accel_g.shape for b in read("traccar", message).blocks if b.lower_bound] == [
            (100, 3)
        ]

    def test_an_event_needs_no_position(self):
        event = {"attributes": {"alarm": "sos"}, "eventTime": "2026-05-04T12:00:00.000+00:00"}
        [signal] = read("traccar", {"event": event, "device": {"uniqueId": 7}}).signals
        assert signal.time == utc(NOON_S)

    def test_the_shared_samples_are_all_one_alarm(self, test_data):
        samples = captured(test_data, "traccar/forwarded_constructed.jsonl")
        blocks = [block for sample in samples for block in read("traccar", sample).blocks]
        assert [(b.alarm, b.seq) for b in blocks] == [(True, blocks[0].seq)] * 3


class TestTraccarClient:
    def test_an_sos_comes_in_each_of_its_three_forms_with_the_right_unit_of_speed(self):
        fields = messages.osmand_fields(NOON_S, "&alarm=sos")
        as_json = messages.osmand_json(NOON_S, alarm="sos")
        reports = [read("osmand", query=fields), read("osmand", fields), read("osmand", as_json)]
        assert [report.blocks[0].speed_kmh for report in reports] == [18.52, 18.52, 36]
        presses = {(s.kind, s.time, s.fix.lat) for report in reports for s in report.signals}
        assert (presses, [report.urgent for report in reports]) == (
            {("sos", utc(NOON_S), LAT)},
            [True] * 3,
        )

    def test_an_sos_with_nothing_else_readable_still_counts(self):
        [signal] = read("osmand", query="alarm=sos&lat=north&timestamp=later").signals
        assert (signal.fix, signal.time) == (None, utc(NOON_S + 60))

    def test_the_shared_requests(self, test_data):
        for request in captured(test_data, "traccar/osmand.jsonl"):
            report = read("osmand", request.get("body", ""), urlsplit(request["target"]).query)
            assert bool(report.signals) == ("SOS" in request["origin"])
            assert (report.blocks[0].fix is None) == ("cell=" in request["target"])


class TestOwnTracks:
    def test_a_tag_is_a_switch_and_a_point_of_interest_a_button(self):
        plain, tag, poi = (
            read("owntracks", messages.owntracks(NOON_S - 900, created_at=NOON_S, **more))
            for more in ({}, {"tag": " SOS"}, {"poi": "sos"})
        )
        assert (plain.signals, plain.sos_held, tag.sos_held, poi.sos_held) == (
            [],
            False,
            True,
            False,
        )
        assert [signal.time for signal in tag.signals + poi.signals] == [utc(NOON_S)] * 2

    @pytest.mark.parametrize("message", ["", {"_type": "dump"}, {"_type": "transition"}])
    def test_its_other_messages_are_accepted_so_that_its_queue_moves(self, message):
        assert read("owntracks", message).blocks == []

    def test_encryption_is_refused_with_the_cure(self):
        with pytest.raises(BadMessage, match="remove the encryption key"):
            read("owntracks", {"_type": "encrypted", "data": "x"})


class TestSensorLogger:
    @pytest.mark.parametrize(
        ("platform", "sensors"),
        [
            ("android", ["totalacceleration"]),
            ("android", ["accelerometer", "gravity"]),
            ("android", ["accelerometeruncalibrated"]),
            ("android", ["accelerometer"]),
            ("ios", ["accelerometer", "gravity"]),
            ("ios", ["accelerometer", "accelerometeruncalibrated"]),
            ("ios", ["accelerometeruncalibrated"]),
            ("standardised ios", ["accelerometer", "accelerometeruncalibrated"]),
        ],
    )
    def test_every_platform_and_choice_of_sensors_gives_the_same_samples(self, platform, sensors):
        pushes = messages.sensor_logger(NOON_S, platform, sensors, delta_v_kmh=50)
        [quiet], [hit] = (read("sensor-logger", pushes[second]).blocks for second in (5, 6))
        assert (quiet.ack, hit.ack, hit.seq, quiet.speed_kmh) == (False, True, 6, 50)
        assert (hit.time_s, hit.rate_hz) == pytest.approx((NOON_S + 6, 100), abs=1e-3)
        assert hit.accel_g[-1] == pytest.approx([0, 0, 1], abs=0.01)
        assert hit.accel_g[:, 1].sum() / 100 * 35.3 == pytest.approx(-50, abs=1)

    def test_a_recording_without_gravity_is_a_fault(self):
        first = messages.sensor_logger(NOON_S, sensors=["accelerometer"])[0]
        assert "Switch on Gravity" in read("sensor-logger", first).status.faults[0]

    def test_nothing_is_made_up_across_a_gap(self):
        push = messages.sensor_logger(NOON_S, sensors=["totalacceleration"])[0]
        del push["payload"][30:70]
        [block] = read("sensor-logger", push).blocks
        assert np.isnan(block.accel_g[:, 0]).sum() == pytest.approx(40, abs=1)

    def test_the_real_phones_read_one_g(self, test_data):
        pushes = captured(test_data, "phones/sensor_logger_ios_no_licence.jsonl")
        blocks = [block for push in pushes for block in read("sensor-logger", push).blocks]
        samples_g = np.concatenate([block.accel_g for block in blocks])
        assert np.median(np.linalg.norm(samples_g, axis=1)) == pytest.approx(1, abs=0.05)
        assert np.median(samples_g[:, 2]) > 0  # it was held face up
        [android] = captured(test_data, "phones/sensor_logger_android_no_licence.jsonl")
        assert [block.seq for block in read("sensor-logger", android).blocks] == [46]


class TestPhonePage:
    def test_a_bad_part_costs_no_other(self):
        post = messages.page(NOON_S, signals=[{"id": "1", "kind": "sos", "time": NOON_S}, {}])
        post["frames"].append({"seq": "x"})
        report = read("phone", post)
        assert (len(report.blocks), len(report.signals), len(report.faults)) == (1, 1, 1)
        assert report.blocks[0].rate_hz == pytest.approx(59.9, abs=0.1)

    def test_a_hidden_page_is_offline_and_says_why(self):
        status = read("phone", {"troubles": ["hidden"]}).status
        assert (status.online, status.faults) == (False, ["Not protecting: the page is hidden"])
        assert read("phone", {"troubles": ["no_position"]}).status.online

    def test_the_cab_is_shown_a_countdown_first_and_promised_no_help_that_is_not_coming(self):
        def crash(name, status, severity="moderate", at_s=0, **more):
            time = utc(NOON_S + at_s)
            return CrashEvent(
                crash_id=name, vehicle_id="v", time=time, status=status, severity=severity, **more
            )

        counting = crash("a", "countdown", countdown_ends=utc(NOON_S + 30))
        view = cab_view([counting, crash("b", "acknowledged", at_s=5)], NOON_S + 10)
        assert (view.crash_id, view.phase, view.remaining_s) == ("a", "countdown", 20)
        assert cab_view([crash("c", "confirmed")], NOON_S).phase == "unreached"
        assert cab_view([crash("c", "acknowledged")], NOON_S).phase == "seen"
        going = crash("c", "acknowledged", accepted_at=utc(NOON_S), expected_at=utc(NOON_S + 90))
        view = cab_view([going], NOON_S + 30)
        assert (view.phase, view.eta_s) == ("help_is_coming", 60)
        assert (
            cab_view([crash("d", "acknowledged", "minor"), crash("e", "cancelled")], NOON_S) is None
        )


def test_a_flood_is_held_to_the_rate_and_spares_the_others():
    rates = Rates()
    assert sum(rates.admit("van-1", 0) for _ in range(1000)) == BURST
    assert rates.admit("van-2", 0)
    assert sum(rates.admit("van-1", 1) for _ in range(1000)) == 20


@pytest.mark.parametrize(("fix_age_s", "presses"), [(0, 1), (3000, 2)])
def test_a_parked_traccar_client_can_press_sos_again_with_the_same_old_fix(fix_age_s, presses):
    query = messages.osmand_fields(NOON_S - fix_age_s, "&alarm=sos")
    reports = [PROTOCOLS["osmand"].translate(Arrival(b"", NOON_S + s, query)) for s in (1, 31)]
    assert len({report.signals[0].id for report in reports}) == presses


def test_a_place_and_speed_that_traccar_repeats_keep_the_time_of_their_fix():
    heartbeat = messages.traccar(NOON_S, position={"fixTime": NOON_S - 10})
    fix, now = read("traccar", heartbeat).blocks
    assert (fix.time_s, fix.fix.lat, round(fix.speed_kmh)) == (NOON_S - 10, LAT, 56)
    assert (now.time_s, now.fix, now.speed_kmh) == (NOON_S, None, None)
