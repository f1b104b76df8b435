import json

import pytest

from crashcall_locator.responders.candidates import Roster
from crashcall_locator.responders.crew_track import updated
from crashcall_locator.responders.position_reports import BadReport, read_report
from crashcall_locator.settings import LocatorSettings
from crashcall_schemas.base import utc
from tests.locator.maps import at, crew

NOW_S = 1_780_000_000
HERE = {"lat": 42.5, "lon": 1.5}
OWNTRACKS = HERE | {"_type": "location", "tst": NOW_S - 5, "tid": "A1", "acc": 12, "batt": 80}


def read(message, responder_id="a", **flags):
    payload = json.dumps(message).encode() if isinstance(message, dict) else message
    report = read_report(responder_id, payload, NOW_S, LocatorSettings(), **flags)
    return report and report.position


def test_a_bare_position_is_free_and_of_this_moment():
    position = read(HERE)
    assert (position.lat, position.available, position.time) == (42.5, True, utc(NOW_S))


def test_owntracks_gives_its_own_time_and_a_course_only_on_the_move():
    moving = read(OWNTRACKS | {"cog": 270, "vel": 40})
    assert (moving.time, moving.heading_deg, moving.available) == (utc(NOW_S - 5), 270, True)
    assert read(OWNTRACKS | {"cog": 0, "vel": 0}).heading_deg is None


@pytest.mark.parametrize("message", [HERE | {"available": False}, OWNTRACKS | {"tag": "Busy "}])
def test_a_crew_can_say_that_it_is_busy(message):
    assert read(message).busy(NOW_S)


@pytest.mark.parametrize("message", [{"_type": "lwt", "tst": 1}, {"_type": "status"}, b""])
def test_messages_that_hold_no_position_are_passed_over(message):
    assert read(message) is None


def test_a_retained_report_counts_only_if_it_says_when_it_was_made():
    assert read(HERE, retained=True) is None
    assert not read(OWNTRACKS | {"tst": NOW_S - 3600}, retained=True).live(NOW_S)


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (b"\xff", "Invalid JSON"),
        (b"[]", "object"),
        (b" " * 20_000, "at most 16384 bytes"),
        ({"lat": 174.7, "lon": -36.8}, "lat: Input should be less than or equal to 90"),
        ({"lat": 0, "lon": 0}, "0,0"),
        (HERE | {"time": utc(NOW_S + 3600).isoformat()}, "3600 s ahead"),
        (OWNTRACKS | {"tst": 1e30}, "tst"),
        ({"_type": "encrypted", "data": "x"}, "encryption key"),
    ],
    ids=range(8),
)
def test_a_bad_report_is_refused_with_its_cause(message, reason):
    with pytest.raises(BadReport, match=reason):
        read(message)


def test_a_bad_id_is_refused():
    with pytest.raises(BadReport, match="id must be"):
        read(HERE, "two words")


@pytest.mark.parametrize(
    ("registered", "available", "age_s", "offered"),
    [
        (True, True, 299, "live"),
        (True, True, 301, "base"),
        (True, False, 10, None),
        (True, False, 3600, None),
        (True, False, 7201, "base"),
        (False, True, 10, "live"),
        (False, True, 301, None),
    ],
)
def test_who_is_offered_and_from_where(registered, available, age_s, offered):
    base = crew("a", (0, 0))
    positions = {"a": read(HERE | {"available": available})}
    found = Roster([base] if registered else []).free(["a"], positions, NOW_S + age_s)
    assert [c.lat for c in found] == {"live": [42.5], "base": [base.lat], None: []}[offered]


def test_a_parked_phone_that_repeats_an_old_fix_is_where_it_says():
    old = OWNTRACKS | {"tst": NOW_S - 900}
    assert read(old).live(NOW_S + 299)
    assert not read(old).live(NOW_S + 301)
    assert not read(old | {"vel": 70}).live(NOW_S)  # queued while it drove with no signal


def phone(age_s, east_m, **fields):
    return OWNTRACKS | at(east_m, 0) | {"tst": NOW_S - age_s} | fields


def after(*messages, stored=None):
    fixes = []
    for number, message in enumerate(messages):
        report = read_report("a", json.dumps(message).encode(), NOW_S + number, LocatorSettings())
        stored, fixes = updated(stored, fixes, [report])
    return stored


@pytest.mark.parametrize("acc", [6000, 0, -1])
@pytest.mark.parametrize("east_m", [74_000, 900])
def test_a_good_fix_stands_against_a_vague_one_whose_busy_tag_still_counts(acc, east_m):
    position = after(phone(30, 0), phone(0, east_m, acc=acc, tag="busy"))
    assert (position.lon, position.accuracy_m, position.available) == (at(0, 0)["lon"], 12, False)


def test_the_stored_fix_stands_after_a_restart():
    assert after(phone(0, 74_000, acc=0), stored=after(phone(30, 0))).lon == at(0, 0)["lon"]


def test_a_run_of_fixes_outweighs_a_sharp_stray_however_often_it_is_repeated():
    run = [phone(age_s, 0) for age_s in (120, 60)]
    assert after(*run, *[phone(0, 74_000, acc=3)] * 5).lon == at(0, 0)["lon"]


def test_a_wrong_first_fix_does_not_hold_an_ambulance():
    assert after(phone(120, 74_000), phone(60, 0), phone(0, 900)).lon == at(900, 0)["lon"]


def test_vague_fixes_are_used_once_the_sharp_one_is_old():
    assert after(phone(600, 0), phone(0, 9000, acc=1500)).lon == at(9000, 0)["lon"]


def test_a_spell_of_being_busy_is_remembered_and_a_late_report_makes_none():
    spell = [phone(40, 0), phone(30, 0, tag="busy"), phone(20, 0, tag="busy"), phone(10, 0)]
    position = after(*spell, phone(15, 0, tag="busy"))
    assert (position.available, position.busy_since) == (True, utc(NOW_S + 1))
