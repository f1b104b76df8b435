import contextlib
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from crashcall_files.exports import msd
from crashcall_schemas.events import Location
from tests.support.processes import run

PUBLISHED = "0324101A01C614A2873C52ABA870010010089AF166285C59A4C86408FE29C16C01054010F010"


def packed(version, *fields):
    """An MSD put together from (value, bits) pairs, without ASN.1."""
    bits = "".join(f"{value:0{width}b}" for value, width in fields)
    bits += "0" * (-len(bits) % 8)
    return bytes([version, len(bits) // 8]) + int(bits, 2).to_bytes(len(bits) // 8)


def version_2(presence, *tail, additional=0):
    vin = [("0123456789ABCDEFGHJKLMNPRSTUVWXYZ".index(c), 6) for c in "WM9VDSDSPYA123456"]
    return packed(
        2, (0, 1), (additional, 1), (0, 1), (presence, 3), (7, 8), (0b011, 3), (8, 5), *vin,
        (0b0_0100000, 8), (1, 1), (1_500_000_000, 32),
        (2**31 - 36 * 3_600_000, 32), (2**31 + 174 * 3_600_000, 32), (255, 8), *tail,
    )  # fmt: skip


def test_the_published_example_decodes_to_its_stated_values():
    found = msd.decode_hex(PUBLISHED)
    assert (found.message_id, found.vehicle_type, found.vin) == (1, "M1", "ECALLEXAMPLE02020")
    assert (found.automatic, found.test_call, found.position_trusted) == (True, False, True)
    assert found.propulsion == ["petrol", "electric"]
    assert found.time.timestamp() == 1579992331
    assert (round(found.lat * 3.6e6), round(found.lon * 3.6e6)) == (187996428, 18859320)
    assert (found.heading_deg, found.occupants) == (90, 2)
    assert [round((lon - found.lon) * 36000) for _, lon in found.recent_positions] == [10, 40]


def test_the_published_example_round_trips_byte_for_byte():
    assert msd.encode(msd.decode_hex(PUBLISHED)).hex().upper() == PUBLISHED


def test_version_2_decodes_with_and_without_its_optional_fields():
    bare = msd.decode(version_2(0b000))
    assert (bare.version, bare.vehicle_type, bare.vin) == (2, "L3e", "WM9VDSDSPYA123456")
    assert (bare.lat, bare.lon, bare.heading_deg, bare.propulsion) == (-36, 174, None, ["diesel"])
    assert (bare.recent_positions, bare.occupants) == ([], None)
    full = msd.decode(version_2(0b101, (512 + 360, 10), (512 - 360, 10), (3, 8)))
    assert (full.recent_positions, full.occupants) == ([(-35.99, 173.99)], 3)


def test_a_version_2_message_from_another_encoder_decodes():
    found = msd.decode_hex(
        "02251C0680E30A51439E2955D43800800437F80A3105669023F8A71166932185B004150043C040"
    )
    assert (found.vin, found.heading_deg, found.occupants) == ("ECALLEXAMPLE02013", 90, 2)


def test_additional_data_is_kept():
    found = msd.decode(version_2(0, (1, 8), (8, 8), (2, 8), (0xBEEF, 16), additional=1))
    assert (found.additional_oid, found.additional_data) == ("08", "BEEF")


def test_a_crash_keeps_its_facts(crash, vehicle):
    found = msd.decode(msd.encode_crash(crash, vehicle))
    assert (found.vin, found.time, found.occupants) == ("WVWZZZ1JZXW000001", crash.time, 2)
    assert (found.lat, found.lon, found.heading_deg) == (-36.85, 174.76, 0)
    assert (found.automatic, found.test_call, found.position_trusted) == (True, False, True)
    assert [round((lat - found.lat) * 3600) for lat, _ in found.recent_positions] == [-1, -2]


@pytest.mark.parametrize("vin", [None, "SHORT", "IOQIOQIOQIOQIOQIO"])
def test_what_is_not_known_is_marked_unknown(crash, vehicle, vin):
    bare = crash.model_copy(update={"location": None, "occupants": None, "trigger": "test"})
    found = msd.decode(msd.encode_crash(bare, vehicle.model_copy(update={"vin": vin})))
    assert (found.lat, found.lon, found.heading_deg, found.occupants) == (None,) * 4
    assert (found.vin, found.position_trusted, found.test_call) == ("0" * 17, False, True)


def test_a_vague_position_far_from_the_track_is_not_trusted(crash, vehicle):
    moved = crash.model_copy(update={"location": Location(lat=-36, lon=174, accuracy_m=900)})
    found = msd.decode(msd.encode_crash(moved, vehicle))
    assert (found.position_trusted, found.recent_positions) == (False, [(-36, 174)] * 2)


def test_padding_and_pasted_separators_are_ignored():
    padded = bytes.fromhex(PUBLISHED).ljust(140, b"\0")
    assert msd.decode_hex("0x" + padded.hex(" ")) == msd.decode_hex(PUBLISHED)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("xyz", "hex digits"),
        (PUBLISHED[:-1], "hex digits"),
        (PUBLISHED[:40], "cut short"),
        ("01" + PUBLISHED[2:], "version 1"),
        (PUBLISHED * 4, "140 bytes"),
        ("030100", "not a valid MSD"),
    ],
)
def test_a_bad_msd_is_refused_with_the_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        msd.decode_hex(text)


@given(st.integers(2, 37), st.binary(min_size=1, max_size=4))
def test_a_damaged_msd_decodes_or_is_refused(at, damage):
    data = bytearray.fromhex(PUBLISHED)
    data[at : at + len(damage)] = damage
    with contextlib.suppress(ValueError):
        assert len(msd.decode(bytes(data)).vin) == 17


def test_the_command_prints_one_line_of_json():
    found = json.loads(run("msd", "decode", PUBLISHED).stdout)
    assert (found["vin"], found["lat"], found["lon"]) == ("ECALLEXAMPLE02020", 52.22123, 5.2387)
