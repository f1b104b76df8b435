import pytest

from crashcall_detector.rules import tracks
from crashcall_schemas.block import Fix
from crashcall_store import keys
from tests.support.frames import SITE, drive, iso


def north(metres):
    return SITE | {"lat": SITE["lat"] + metres / 111_195}


def report(bench, after_s, kmh, alarm=False, metres=0):
    """A tracker's record, so long after the one before."""
    for _ in range(min(after_s, 20)):
        bench.wait(after_s / min(after_s, 20))
    frame = {"boot": "tracker", "seq": round(bench.now_s * 1000), "time": iso(bench.now_s)}
    bench.send(frame | {"speed_kmh": kmh, "alarm": alarm, "fix": north(metres)})


def cancels(bench):
    return [action for action in bench.actions if action.kind == "cancel"]


def test_a_wreck_that_repeats_its_alarm_is_one_crash(bench):
    report(bench, 0, 60, alarm=True)
    for after_s in (5, 90, 600, 2400):
        report(bench, after_s, 0, alarm=True)
    report(bench, 30, 0)
    [crash] = bench.crashes
    assert (crash.severity, crash.speed_kmh, crash.raised_at) == ("moderate", 60, None)


@pytest.mark.parametrize(("status", "metres"), [("cancelled", 0), ("notified", 9000)])
def test_an_alarm_is_a_new_crash_if_the_last_has_ended_or_was_left_behind(bench, status, metres):
    report(bench, 0, 0, alarm=True)
    report(bench, 30, 0)
    bench.set_status(bench.crashes[0], status)
    for after_s in (600, 10, 10):
        report(bench, after_s, 0, metres=metres)
    report(bench, 5, 0, alarm=True, metres=metres)
    report(bench, 30, 0, metres=metres)
    assert len(bench.crashes) == 2


def test_a_trackers_late_alarm_joins_the_crash_that_a_second_unit_measured(bench):
    bench.stream(*drive(60, start_s=bench.now_s))
    report(bench, 5, 0, alarm=True)
    report(bench, 30, 0)
    [crash] = bench.crashes
    assert crash.delta_v_kmh == pytest.approx(60, abs=3)


def test_a_slow_trackers_alarm_is_called_off_once_when_it_drives_on(bench):
    report(bench, 0, 60, alarm=True)
    for metres in (500, 1000):
        report(bench, 30, 60, metres=metres)
    [crash], [cancel] = bench.crashes, cancels(bench)
    assert (cancel.crash_id, cancel.automatic) == (crash.crash_id, True)
    assert cancel.saw.covers(crash)


@pytest.mark.parametrize(("status", "kmh"), [("acknowledged", 60), ("countdown", 0)])
def test_an_alarm_stands_if_a_person_holds_it_or_the_vehicle_stays(bench, status, kmh):
    report(bench, 0, 60, alarm=True)
    report(bench, 20, None)
    bench.set_status(bench.crashes[0], status)
    report(bench, 20, kmh)
    assert cancels(bench) == []


def test_an_alarm_before_a_red_light_is_called_off_when_the_light_changes(bench):
    report(bench, 0, 40, alarm=True)
    for kmh in (20, 0, 0, 0, 0, 30):
        report(bench, 5, kmh)
    assert len(cancels(bench)) == 1


def test_a_vehicle_that_seemed_to_drive_on_and_then_stops_is_not_called_off(bench):
    report(bench, 0, 60, alarm=True)
    report(bench, 13, 50)
    report(bench, 1, 0)
    report(bench, 10, 0)
    [crash], [cancel] = bench.crashes, cancels(bench)
    assert not cancel.saw.covers(crash)


def test_a_crash_just_after_an_alarm_that_was_called_off_is_its_own(bench):
    report(bench, 0, 60, alarm=True)
    report(bench, 30, 60, metres=500)
    report(bench, 15, 60, alarm=True, metres=750)
    report(bench, 30, 0, metres=760)
    pothole, _ = bench.crashes
    assert [cancel.crash_id for cancel in cancels(bench)] == [pothole.crash_id]


@pytest.mark.parametrize("first", [None, SITE])
@pytest.mark.parametrize(("after_s", "forgotten"), [(25, False), (200, True)])
def test_a_further_sos_brings_its_place(bench, first, after_s, forgotten):
    bench.press("sos", "1", fix=first)
    bench.wait(after_s)
    if forgotten:  # the store's own clock has not moved
        bench.store.delete(keys.vehicle_part("car-1", "sos"))
    bench.press("sos", "2", fix=north(400))
    [crash] = bench.crashes
    assert crash.track[-1].lat == pytest.approx(north(400)["lat"], abs=1e-6)


def test_a_further_sos_from_where_it_could_not_be_moves_nothing(bench):
    bench.stream(*drive(60, start_s=bench.now_s))
    bench.press("sos", fix=north(50_000))
    assert bench.crashes[0].track[-1].lat == SITE["lat"]


def test_a_first_record_from_the_future_does_not_age_the_rest(bench):
    stray_s = bench.now_s + 400 * 86400
    bench.send({"boot": "tracker", "seq": round(stray_s * 1000), "time": iso(stray_s)})
    report(bench, 5, 60, alarm=True)
    report(bench, 1, 0)
    assert bench.crashes[0].time.timestamp() == pytest.approx(bench.now_s - 1, abs=1)


def test_cancelling_a_pothole_does_not_cover_a_crash_further_down_the_road(bench):
    report(bench, 0, 60, alarm=True)
    report(bench, 20, None)
    bench.set_status(bench.crashes[0], "cancelled")
    report(bench, 25, 0, alarm=True, metres=750)
    report(bench, 30, 0, metres=750)
    assert [crash.status for crash in bench.crashes] == ["cancelled", "detected"]


def test_a_unit_does_not_move_the_place_that_a_caller_gave(bench):
    bench.press("sos", fix=SITE)
    phoned = bench.crashes[0].model_copy(update={"trigger": "api"})
    later = tracks.point_of((bench.now_s + 30, Fix(north(400)["lat"], SITE["lon"]), 0))
    assert tracks.extended(phoned, [later]) == phoned.track
