import contextlib
import json

import pytest

from crashcall_gateway.sensors import elm327
from crashcall_gateway.sensors.obd import Obd
from crashcall_gateway.sensors.obd_replies import parse
from crashcall_gateway.sensors.obd_senders import Airbag, Speedometer, is_fired
from crashcall_gateway.sensors.obd_values import answers_to, trouble_codes, vin_of
from crashcall_gateway.settings import AirbagSettings, ObdSettings
from crashcall_gateway.wire import DeviceError
from tests.gateway.peers import VIN, Elm, Talker, WifiElm
from tests.support.processes import run

AIRBAG = AirbagSettings(header="715", reply_header="77f", request="19 02 08", codes=["B1193"])
FIRED = "00B\r0: 59 02 99 90 00 02\r1: 89 91 93 00 09 AA AA"


def answers(request, text):
    by_sender = parse(text.encode("latin-1"), request).messages
    return [answer for messages in by_sender.values() for answer in answers_to(request, messages)]


def speeds(*texts):
    speedometer = Speedometer()
    return [speedometer.speed_kmh(parse(text.encode("latin-1"), "010D")) for text in texts]


def next_shown(readings, name):
    return next(reading for reading in readings if name in reading.shown)


@pytest.mark.parametrize(
    ("text", "speed_kmh"),
    [
        ("410D39\r\r>", 57),
        ("010D\r41 0D 39 \r\n\r\n>", 57),
        ("SEARCHING...\r41 0d 39\r>", 57),
        ("BUS INIT: ...OK\r41 0D 39\r>", 57),
        ("SEARCHING...41 0D 39\r>", 57),
        (">\x0041 0D\x00 39\r>", 57),
        ("41 0D FF\r41 0D 39\r7F 01 12\r41 0D 00\r>", 57),
        ("41 0D 00\r>", 0),
        ("NO DATA\r>", None),
        ("BUS INIT: ...ERROR\r>", None),
        ("SEARCHING...\rUNABLE TO CONNECT\r>", None),
        ("41 0D 39 <DATA ERROR\r>", None),
        ("41 0C 1A F8\r>", None),
        ("41 0D\r>", None),
    ],
)
def test_speed_is_read_through_an_adapters_quirks_or_is_unknown(text, speed_kmh):
    assert speeds(text) == [speed_kmh]


@pytest.mark.parametrize(
    ("engine", "other"),
    [
        ("7E8 03 41 0D {}", "7E9 03 41 0D 00 AA AA AA AA"),
        ("18 DA F1 10 03 41 0D {}", "18 DA F1 18 03 41 0D 00"),
        ("48 6B 10 41 0D {} 4A", "48 6B 18 41 0D 00 19"),
        ("83 F1 10 41 0D {} 0B", "83 F1 18 41 0D 00 DA"),
        ("41 0D {}", "41 0D 00"),
    ],
)
def test_a_control_unit_that_always_says_0_cannot_stop_the_vehicle(engine, other):
    standing, moving = (f"{other}\r{engine.format(speed)}" for speed in ("00", "5A"))
    alone = engine.format("5A")
    assert speeds(standing, moving, other, alone, other, standing) == [0, 90, None, 90, None, 0]


@pytest.mark.parametrize(
    ("airbag", "other"),
    [("7E8 04 62 F1 01 {}", "7E9 04 62 F1 01 FF"), ("62 F1 01 {}", "62 F1 01 FF")],
)
def test_a_control_unit_that_always_reads_as_fired_cannot_fire_the_airbag(airbag, other):
    reader, whole = Airbag(AirbagSettings(request="22 F1 01", byte=0)), airbag.format("00")
    texts = [f"{whole}\r{other}", whole, f"{whole}\r{other}", other]
    assert not any(reader.read(parse(text.encode(), "22F101"))[0] for text in texts)


def test_only_the_named_control_unit_speaks_for_the_airbag():
    reader = Airbag(AIRBAG)
    texts = [
        f"{sender} {data}"
        for sender in ("7E8", "77F")
        for data in ("03 59 02 99", "07 59 02 99 91 93 00 09")
    ]
    fired = [reader.read(parse(text.encode(), "190208"))[0] for text in texts]
    assert fired == [None, None, False, True]


@pytest.mark.parametrize(
    "text",
    [
        "43 01 33 C1 00 03 01\r43 04 20 00 00 00 00",
        "008\r008\r0: 43 03 01 33 C1 00\r0: 43 03 01 33 03 01\r1: 03 01 AA AA\r1: 04 20 55 55",
        "7E8 10 08 43 03 01 33 C1 00\r7E9 10 08 43 03 01 33 03 01\r7E9 21 04 20 55\r7E8 21 03 01",
    ],
)
def test_trouble_codes_are_read_from_old_buses_and_from_two_units_at_once(text):
    assert trouble_codes(answers("03", text)) == ["P0133", "P0301", "P0420", "U0100"]


def test_the_vin_is_read_from_an_old_bus():
    padded = b"\0\0\0" + VIN.encode()
    lines = [f"49 02 0{n + 1} {padded[4 * n : 4 * n + 4].hex(' ')}" for n in range(5)]
    assert vin_of(answers("0902", "\r".join(lines))) == VIN


def test_an_airbag_is_fired_only_by_its_own_code_or_bit():
    by_bit = AirbagSettings(request="22 F1 01", byte=1, mask=0x04)
    wiring_fault = "59 02 99 90 00 02 89"
    codes = [is_fired(AIRBAG, answers("190208", t)) for t in (FIRED, wiring_fault, "7F 19 11")]
    bits = [is_fired(by_bit, answers("22F101", f"62 F1 01 {t}")) for t in ("00 04", "FF 03", "04")]
    assert codes == bits == [True, False, None]


def test_an_airbag_request_that_would_write_to_the_vehicle_is_refused():
    with pytest.raises(ValueError, match="only reads"):
        AirbagSettings(request="14 FF FF FF", byte=0)


@pytest.mark.parametrize(
    ("kind", "quirks"), [(Elm, {"always_echo": True, "late_prompt": True}), (WifiElm, {})]
)
def test_the_probe_shows_speed_values_codes_and_vin(tmp_path, kind, quirks):
    with kind(tmp_path / "obd", **quirks) as adapter:
        result = run("probe", "obd", adapter.source, "--json")

    expected = {"speed_kmh": 57, "rpm": 1726, "codes": ["P0133", "U0100"], "vin": VIN}
    assert json.loads(result.stdout) == expected


@pytest.fixture
def adapter(tmp_path):
    with Elm(tmp_path / "obd") as peer:
        yield peer


def test_speed_and_airbag_are_asked_before_each_other_value(adapter):
    settings = ObdSettings(source=adapter.source, values=["rpm", "coolant_c"], airbag=AIRBAG)
    with contextlib.closing(Obd(settings).read()) as readings:
        next_shown(readings, "coolant_c")

    asked = [request for request in adapter.asked if not request.startswith("AT")]
    assert asked == [
        r for other in ("010C", "03", "0902", "0105") for r in ("010D", "190208", other)
    ]


def test_the_adapter_is_asked_to_name_each_sender(adapter):
    adapter.with_headers["7DF", "010D"] = "7E8 03 41 0D 5A"
    with contextlib.closing(Obd(ObdSettings(source=adapter.source)).read()) as readings:
        moving = next_shown(readings, "speed_kmh")
        adapter.with_headers["7DF", "010D"] = "7E9 03 41 0D 00"
        missed = next_shown(readings, "speed_kmh")
    assert (moving.block.speed_kmh, missed.block.speed_kmh) == (90, None)


def test_no_data_is_unknown_speed_and_a_fault(adapter):
    del adapter.answers["7DF", "010D"]
    with contextlib.closing(Obd(ObdSettings(source=adapter.source)).read()) as readings:
        reading = next(readings)
    assert reading.block.speed_kmh is None
    assert "no speed" in reading.trouble


def test_an_airbag_counts_once_seen_unfired_even_if_the_adapter_was_reset_since(adapter):
    obd = Obd(ObdSettings(source=adapter.source, airbag=AIRBAG))
    seen = []
    for answer in (FIRED, "59 02 99", FIRED):
        adapter.answers["715", "190208"] = answer
        with contextlib.closing(obd.read()) as readings:
            seen.append(next_shown(readings, "airbag").block.airbag)
    assert seen == [None, False, True]


def test_a_device_that_never_prompts_is_given_up_on(tmp_path, monkeypatch):
    monkeypatch.setattr(elm327, "ANSWER_S", 0.2)
    with Talker(tmp_path / "obd", lambda: b"\xff\xfe") as junk:
        readings = Obd(ObdSettings(source=junk.source)).read()
        with pytest.raises(DeviceError, match="no prompt"):
            next(readings)
