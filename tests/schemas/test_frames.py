import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crashcall_schemas.block import Block, Fix
from crashcall_schemas.codec import decode_frame, encode_frame, encode_json_frame
from crashcall_schemas.limits import MAX_FRAME_BYTES, FrameError

FRAME = {
    "boot": "7f3a", "seq": 42, "time": "2026-05-04T09:30:00.000Z", "rate_hz": 100,
    "accel_g": [[0.01, 0.0, 1.0], [0.02, -0.01, 0.99]], "gyro_dps": [[0, 0, 0], [0.1, 0, 0]],
    "speed_kmh": 57, "fix": {"lat": 42.5063, "lon": 1.5218, "accuracy_m": 5, "heading_deg": 80},
    "airbag": False, "vibration": True, "heart_rate_bpm": 72, "rider_contacts": 4, "occupants": 0,
}  # fmt: skip


def as_json(**changes):
    return json.dumps(FRAME | changes).encode()


def assert_is_the_example(block):
    assert (block.boot, block.seq, block.time_s, block.rate_hz) == ("7f3a", 42, 1777887000, 100)
    np.testing.assert_allclose(block.accel_g, FRAME["accel_g"], atol=1e-6)
    np.testing.assert_allclose(block.gyro_dps, FRAME["gyro_dps"], atol=1e-6)
    assert block.fix == Fix(42.5063, 1.5218, 5, 80)
    assert (block.speed_kmh, block.airbag, block.vibration) == (57, False, True)
    assert (block.heart_rate_bpm, block.rider_contacts, block.occupants) == (72, 4, 0)


@pytest.mark.parametrize("encode", [encode_frame, encode_json_frame])
def test_a_frame_survives_either_form(encode):
    assert_is_the_example(decode_frame(encode(decode_frame(as_json(unknown_field=[1])))))


def test_version_1_of_the_binary_form_keeps_its_bytes():
    stored = bytes.fromhex(
        "cc0134042a00000000000000000000c6197eda4100000000000059400200020000000000644258f25519"
        "5035e8000000a0400000a042480400376633610a000000e8031400f6ffde03000000000000010000000000"
    )
    assert_is_the_example(decode_frame(stored))
    assert encode_frame(decode_frame(as_json())) == stored


@pytest.mark.parametrize("encode", [encode_frame, encode_json_frame])
def test_a_missing_value_is_unknown_and_never_zero(encode):
    block = decode_frame(encode(Block("b", 0, 5.0)))
    unknown = set(Block.__slots__) - {"boot", "seq", "time_s", "ack", "clock_unset", "lower_bound"}
    assert [name for name in unknown if getattr(block, name) is not None] == []


@pytest.mark.parametrize(
    "bad", ["NaN", "nan", "-nan", "inf", "-Infinity", "null", '"x"', "1e99", "[]"]
)
def test_a_bad_sample_is_unknown_and_the_rest_counts(bad):
    block = decode_frame(as_json().replace(b"0.02", bad.encode()))
    np.testing.assert_allclose(block.accel_g, [[0.01, 0, 1], [np.nan, -0.01, 0.99]], atol=1e-6)
    assert block.speed_kmh == 57
    assert np.isnan(decode_frame(encode_frame(block)).accel_g).sum() == 1


@pytest.mark.parametrize(
    ("field", "bad"),
    [
        ("fix", {"lat": 91, "lon": 1}),
        ("fix", {"lat": 0, "lon": 0}),
        ("fix", {"lat": float("nan"), "lon": 1}),
        ("fix", {"lat": 42}),
        ("fix", "here"),
        ("speed_kmh", -1),
        ("speed_kmh", float("inf")),
        ("airbag", "perhaps"),
        ("heart_rate_bpm", 999),
        ("occupants", -3),
        ("gyro_dps", "broken"),
        ("gyro_dps", [[1, 2], [3, 4]]),
    ],
)
def test_a_bad_reading_is_unknown_and_the_rest_counts(field, bad):
    block = decode_frame(as_json(**{field: bad}))
    assert getattr(block, field) is None
    assert block.accel_g.shape == (2, 3)


def test_an_accuracy_of_zero_is_unknown():
    assert decode_frame(as_json(fix={"lat": 1, "lon": 2, "accuracy_m": 0})).fix == Fix(1, 2)


@pytest.mark.parametrize(
    "wrapped", [b"\xef\xbb\xbf" + as_json(), as_json() + b"\0", as_json() + b"\r\n"]
)
def test_a_byte_order_mark_or_a_terminator_does_no_harm(wrapped):
    assert_is_the_example(decode_frame(wrapped))


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b"", "Invalid JSON"),
        (b"[" * 30_000, "Invalid JSON"),
        (as_json(accel_g=[[[[[]]]]] * 10_000), "more than 32768 lists"),
        (b'{"boot": "a", "seq": 1}', "time: Field required"),
        (as_json(time="yesterday"), "time: "),
        (as_json(time="0001-01-01T00:00:00+01:00"), "time: must be between"),
        (as_json(version=2), "unknown frame version"),
        (as_json(rate_hz=0), "samples need a rate"),
        (as_json(accel_g="broken"), "accel_g: "),
        (as_json(accel_g=[1, 2, 3]), r"each sample must be \[x, y, z\]"),
        (as_json(accel_g=[[0, 0, 1]] * 10_001), "accel_g: .* at most 10000"),
        (b" " * (MAX_FRAME_BYTES + 1), "over the limit of 262144"),
        (as_json(rate_hz=4, accel_g=[[0, 0, 1]] * 401), "span more than 100 s"),
        (encode_frame(Block("b", 0, 0, 4, np.ones((401, 3), np.float32))), "span more than 100 s"),
        (b"\xcc\x02", "unknown frame version 2"),
        (encode_frame(decode_frame(as_json()))[:-1], "the header describes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_frame_is_refused_with_its_reason(payload, reason):
    with pytest.raises(FrameError, match=reason):
        decode_frame(payload)


def test_a_refused_frame_keeps_its_id_so_that_it_can_be_acknowledged():
    with pytest.raises(FrameError) as refusal:
        decode_frame(as_json(time=None))
    assert (refusal.value.boot, refusal.value.seq) == ("7f3a", 42)


def test_a_loud_frame_keeps_its_range_in_binary():
    block = Block("b", 0, 0, 1000, np.array([[-1999, 40.5, 1]], np.float32))
    np.testing.assert_allclose(decode_frame(encode_frame(block)).accel_g, block.accel_g, atol=0.04)


@given(st.booleans(), st.lists(st.tuples(st.integers(0, 400), st.integers(0, 255)), max_size=6))
def test_a_damaged_frame_is_read_or_refused_and_nothing_else(binary, damage):
    payload = bytearray(encode_frame(decode_frame(as_json())) if binary else as_json())
    for index, value in damage:
        payload[index % len(payload)] = value
    try:
        block = decode_frame(bytes(payload))
    except FrameError as error:
        reason = str(error)
    else:
        reason = None
        assert decode_frame(encode_frame(block)).seq == block.seq
    assert reason is None or 0 < len(reason) < 500
