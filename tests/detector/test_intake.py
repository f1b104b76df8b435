import json
from unittest.mock import ANY

import pytest

from crashcall_detector.vehicles import suspect_frames
from crashcall_schemas.codec import decode_frame
from crashcall_schemas.registry import Vehicle
from crashcall_schemas.topics import FRAMES
from crashcall_store import keys
from crashcall_store.connection import StoreError
from crashcall_store.records.positions import Sighting
from crashcall_store.registry import queue_vehicles
from tests.support.frames import IMPACT_S, SITE, drive

START_S = 1_777_887_000

ACK_OF_6 = {"kind": "ack", "boot": "7f3a", "seq": 6, "crc32": ANY}


def register(bench, **fields):
    pipe = bench.store.pipeline()
    queue_vehicles(pipe, [Vehicle(vehicle_id="car-1", **fields)])
    pipe.execute()


def test_a_crash_is_stored_with_its_real_time_and_its_fixes(bench):
    bench.send(*drive(60, start_s=START_S))
    [crash] = bench.crashes
    assert (crash.severity, crash.direction) == ("severe", "front")
    assert crash.delta_v_kmh == pytest.approx(60, abs=3)
    assert crash.time.timestamp() == pytest.approx(START_S + IMPACT_S, abs=0.05)
    assert (crash.track[-1].lat, crash.track[-1].speed_kmh) == (SITE["lat"], 0)
    assert [change.stage for change in bench.changes].count("detected") == 1


def test_quiet_frames_are_neither_stored_nor_acknowledged(bench):
    bench.send(*drive())
    assert bench.store.keys() == []
    assert bench.replies == []


@pytest.mark.parametrize("restart", [False, True])
def test_the_same_frames_three_times_change_nothing_after_the_first(bench, restart):
    frames = drive(60, impact_s=6.95)
    bench.send(*frames)
    first = bench.changes
    for _ in range(2):
        if restart:
            bench.restart()
        bench.send(*frames)
    bench.wait(10)
    assert bench.changes == first


def test_a_replay_into_an_empty_store_gives_the_same_id(bench):
    frames = drive(60)
    bench.send(*frames)
    [first] = bench.crashes
    bench.store.flushall()
    bench.restart()
    bench.send(*frames)
    assert [crash.crash_id for crash in bench.crashes] == [first.crash_id]


@pytest.mark.parametrize("killed_after", range(5, 10))
def test_a_restart_at_any_frame_gives_the_same_crash(bench, killed_after):
    frames = drive(40, impact_s=6.97)
    bench.send(*frames[:killed_after])
    bench.restart()
    bench.send(*frames[killed_after:])
    [crash] = bench.crashes
    assert crash.severity == "severe"
    assert crash.delta_v_kmh == pytest.approx(40, abs=4)


def test_a_unit_that_falls_silent_gets_its_verdict_from_the_stored_timer(bench):
    bench.send(*drive(12)[:7])
    bench.restart()
    assert bench.store.zcard(suspect_frames.TIMERS) == 1
    bench.wait(suspect_frames.SILENCE_S + 0.1)
    [crash] = bench.crashes
    assert crash.severity == "moderate"
    assert crash.track[-1].lat == SITE["lat"]
    assert bench.store.zcard(suspect_frames.TIMERS) == 0


def test_a_crash_that_is_certain_mid_pulse_waits_a_moment_for_the_rest(bench):
    bench.send(*drive(60, impact_s=6.94))
    assert bench.changes[0].event.delta_v_kmh == pytest.approx(60, abs=3)


def test_a_crash_cut_short_goes_out_after_that_moment_as_a_lower_bound(bench):
    bench.send(*drive(60, impact_s=6.94)[:7])
    assert bench.store.zcard(suspect_frames.TIMERS) == 1
    bench.now_s += 0.16
    bench.intake.commit(bench.now)
    [crash] = bench.crashes
    assert (crash.severity, crash.lower_bound) == ("severe", True)


def test_a_suspect_frame_is_stored_with_its_lead_in_before_it_is_acknowledged(bench):
    bench.send(*drive(12)[:7])
    assert stored_numbers(bench)[-5:] == [2, 3, 4, 5, 6]
    assert bench.said("vehicles/car-1/commands") == [ACK_OF_6]


def test_a_frame_that_asks_for_an_ack_is_stored_and_gets_one_each_time(bench):
    frame = drive()[0] | {"ack": True}
    bench.send(frame, frame)
    assert [ack["seq"] for ack in bench.said("vehicles/car-1/commands")] == [0, 0]
    assert bench.store.llen(suspect_frames.frames_key("car-1")) == 1
    assert bench.store.ttl(suspect_frames.frames_key("car-1")) > 0


def test_a_settled_case_is_dropped_and_its_window_kept(bench):
    bench.send(*drive(60, seconds=45))
    assert not bench.store.exists(suspect_frames.frames_key("car-1"), suspect_frames.TIMERS)
    window = bench.store.lrange(keys.window(bench.crashes[0].crash_id), 0, -1)
    numbers = [decode_frame(frame).seq for frame in window]
    assert numbers == list(range(numbers[0], numbers[-1] + 1))
    assert numbers[0] <= 2
    assert numbers[-1] >= 10


def test_the_window_keeps_the_impact_when_a_whole_drive_comes_in_one_batch(bench):
    for frame in drive(60, seconds=45):
        bench.intake.handle(FRAMES.of("car-1"), json.dumps(frame).encode(), bench.now)
    bench.intake.commit(bench.now)
    window = bench.store.lrange(keys.window(bench.crashes[0].crash_id), 0, -1)
    assert {2, 6, 10} <= {decode_frame(frame).seq for frame in window}


def test_nothing_is_acknowledged_or_lost_while_the_store_is_down(bench, store_server):
    frames = drive(60)
    bench.send(*frames[:6])
    store_server.kill()
    with pytest.raises(StoreError):
        bench.send(frames[6])
    assert bench.replies == []
    store_server.start()
    store_server.wait_ready()
    assert bench.intake.commit(bench.now)
    assert [crash.severity for crash in bench.crashes] == ["severe"]


def test_two_crashes_of_one_vehicle_are_two(bench):
    bench.send(*drive(60, start_s=START_S), *drive(60, start_s=START_S + 600, boot="next"))
    assert len(bench.crashes) == 2


@pytest.mark.parametrize("start_s", [0, 315_964_800, 4_000_000_000])
def test_an_absurd_clock_gets_our_time_and_one_crash_for_each_boot(bench, start_s):
    for boot in ("first", "first", "second"):
        bench.restart()
        bench.send(*drive(60, start_s=start_s, boot=boot))
    assert len(bench.crashes) == 2
    for crash in bench.crashes:
        assert crash.time.timestamp() == pytest.approx(bench.now_s, abs=10)
        assert crash.unit_time.timestamp() == pytest.approx(start_s + IMPACT_S, abs=0.05)


def test_the_last_fix_before_a_tunnel_survives_a_restart(bench):
    bench.send(*drive(seconds=2, start_s=START_S))
    bench.wait(1)
    sighting = Sighting.model_validate_json(bench.store.hget(keys.SIGHTINGS, "car-1"))
    assert sighting.fix.lat == SITE["lat"]
    bench.restart()
    bench.send(*drive(60, start_s=START_S + 90, boot="later", fix=None))
    assert [(p.lat, p.time.timestamp()) for p in bench.crashes[0].track] == [(42.5063, START_S + 1)]


def test_a_first_fix_after_the_crash_updates_it_once(bench):
    frames = drive(60, seconds=50, fix=None)
    bench.send(*frames[:40])
    assert bench.crashes[0].track == []
    before = len(bench.changes)
    bench.restart()
    bench.send(*(frame | {"fix": SITE} for frame in frames[40:]))
    assert [point.lat for point in bench.crashes[0].track] == [SITE["lat"]]
    assert [change.stage for change in bench.changes[before:]] == ["updated"]


def test_later_evidence_raises_the_same_crash(bench):
    frames = drive(12, start_s=START_S)
    bench.send(*frames[:7])
    bench.wait(suspect_frames.SILENCE_S + 0.1)
    bench.send(frames[7] | {"airbag": True})
    [crash] = bench.crashes
    assert crash.severity == "severe"
    assert START_S + 7 <= crash.raised_unit_time.timestamp() <= START_S + 8


def test_a_changed_speed_limit_applies_to_a_vehicle_already_followed(bench):
    frames = drive(seconds=30)
    bench.send(*(frame | {"speed_kmh": 25} for frame in frames[:10]))
    register(bench, speed_limit_kmh=30)
    bench.wait(1)
    bench.send(*frames[10:])
    [warning] = bench.said("warnings/car-1")
    assert (warning["speed_kmh"], warning["limit_kmh"]) == (50, 30)
    [told] = [c for c in bench.said("vehicles/car-1/commands") if c["kind"] == "warning"]
    assert (told["speed_kmh"], told["limit_kmh"]) == (50, 30)


def test_a_bad_frame_is_rejected_counted_and_acknowledged_and_stops_nothing(bench):
    frames = drive(60)
    bench.send(*frames[:6], b"{", frames[6] | {"version": 9}, *frames[6:])
    bench.send(frames[0], vehicle_id="no good")
    bench.wait(1)
    reasons = [rejected["reason"] for rejected in bench.said("rejected")]
    assert [r.split(":")[0][:22] for r in reasons] == [
        "Invalid JSON",
        "version",
        "the vehicle id must be",
    ]
    assert bench.store.hget(keys.COUNTS, "rejected") == b"3"
    assert bench.said("vehicles/car-1/commands")[0] == ACK_OF_6
    assert len(bench.crashes) == 1


def test_a_flood_of_bad_frames_is_counted_in_full_and_published_in_part(bench):
    bench.send(*[b"junk"] * 1000)
    bench.wait(1)
    assert len(bench.said("rejected")) == 200
    assert bench.store.hget(keys.COUNTS, "rejected") == b"1000"


def test_a_status_is_kept_until_it_is_cleared(bench):
    bench.send({"online": True, "sensors": {"gps": "down"}}, kind="status")
    bench.wait(1)
    assert json.loads(bench.store.hget(keys.UNIT_STATUS, "car-1"))["sensors"] == {"gps": "down"}
    bench.send(b"", kind="status")
    bench.wait(1)
    assert not bench.store.exists(keys.UNIT_STATUS)


def test_the_canary_reaches_the_stream_and_nothing_that_people_see(bench):
    bench.send(*drive(60), vehicle_id="crashcall.canary")
    bench.wait(1)
    assert bench.changes[0].event.trigger == "canary"
    assert not bench.store.exists(keys.CRASHES, keys.OUTBOX, keys.SIGHTINGS)


def stored_numbers(bench):
    stored = bench.store.lrange(suspect_frames.frames_key("car-1"), 0, -1)
    return [decode_frame(frame).seq for frame in stored]


@pytest.mark.parametrize("passing", ["nothing", "time", "a step of the clock"])
def test_settled_frames_are_written_again_only_if_they_may_have_expired(bench, passing):
    frames = [frame | {"ack": True} for frame in drive()]
    bench.send(*frames[:3])
    bench.store.delete(suspect_frames.frames_key("car-1"))
    if passing == "time":
        bench.now_s += 601
    elif passing == "a step of the clock":
        bench.step_clock(3600)
        bench.step_clock(-3599)
    bench.send(frames[3])
    assert stored_numbers(bench) == ([3] if passing == "nothing" else [0, 1, 2, 3])


def test_a_fleet_that_is_taken_on_at_once_saves_its_calibrations_in_turn(bench):
    fleet, frames, saved = [f"car-{number}" for number in range(80)], drive(), []
    for frame, wait_s in zip(frames, (29, 1, 1), strict=False):
        for vehicle_id in fleet:
            bench.send(frame, vehicle_id=vehicle_id)
        bench.wait(wait_s)
        saved.append(bench.store.exists(*(keys.vehicle_part(i, "calibration") for i in fleet)))
        bench.now_s += 1
    assert saved == [0, pytest.approx(40, abs=1), 80]
