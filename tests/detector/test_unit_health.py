import json

import pytest

from crashcall_console.page.fleet import VANISHED, read_fleet
from crashcall_detector.intake import TICK_S
from crashcall_detector.vehicles import vanished
from crashcall_schemas.codec import decode_frame
from crashcall_store import incidents, keys
from tests.support.frames import SITE, drive, iso


def scaled(frames, one_g=1, x_g=0, range_g=1000):
    def sample(x, y, z):
        return [max(x + x_g, -range_g) * one_g, y * one_g, z * one_g]

    return [frame | {"accel_g": [sample(*row) for row in frame["accel_g"]]} for frame in frames]


def in_tenths(frames):
    return [
        frame
        | {"seq": frame["seq"] * 10 + n, "time": iso(frame["seq"] + n / 10)}
        | {"accel_g": frame["accel_g"][n * 10 : n * 10 + 10]}
        for frame in frames
        for n in range(10)
    ]


def report(bench, **fields):
    head = {"boot": "tracker", "seq": int(bench.now_s * 2000), "time": iso(bench.now_s)}
    bench.send(head | {"fix": SITE, "speed_kmh": 90, "alarm": False} | fields)


def is_noticed(bench):
    return bench.store.hexists(incidents.NOTICES, vanished.CAUSE)


@pytest.mark.parametrize(("one_g", "named"), [(9.81, "m/s²"), (1000, "mg"), (256, "counts")])
@pytest.mark.parametrize("cut", [list, in_tenths])
def test_another_unit_than_g_is_rescaled_and_flagged(bench, one_g, named, cut):
    bench.send(*cut(scaled(drive(seconds=6), one_g, x_g=-0.35 * (one_g != 256))))
    bench.wait(5)
    assert bench.crashes == []
    assert f"accel_g is in {named}" in bench.sighting.faults[0]
    if one_g == 256:
        return  # its pulses are past the limit of a frame
    bench.restart()
    bench.send(*(frame | {"boot": "next"} for frame in cut(scaled(drive(60), one_g))))
    [crash] = bench.crashes
    assert crash.delta_v_kmh == pytest.approx(60, abs=3)
    window = bench.store.lrange(keys.window(crash.crash_id), 0, -1)
    assert decode_frame(window[0]).accel_g[0, 2] == pytest.approx(1, abs=0.05)


def test_a_long_pulse_of_about_ten_g_is_no_change_of_unit(bench):
    frames = in_tenths(drive(60, impact_s=99))
    frames[63:65] = scaled(frames[63:65], x_g=-9.8)
    bench.send(*frames[:65], *(frame | {"speed_kmh": 0} for frame in frames[65:]))
    bench.wait(5)
    assert (bench.crashes[0].severity, bench.sighting.faults) == ("severe", [])


def test_a_unit_that_is_mended_is_taken_at_its_word_again(bench):
    bench.stream(*scaled(drive(seconds=3), 9.81), *drive(60, boot="mended"))
    assert (bench.crashes[0].severity, bench.sighting.faults) == ("severe", [])


def misnamed(frame):
    kept = {name: frame[name] for name in ("boot", "seq", "time", "rate_hz")}
    return kept | {"accel": frame["accel_g"], "speed": 50, "fix": {"lat": 42.5, "lng": 1.5}}


@pytest.mark.parametrize(
    ("spoil", "faults"),
    [
        (dict, []),
        (misnamed, ["no motion data", "no position", "unknown fields accel, speed, fix.lng"]),
        (lambda f: f | {"accel_g": None}, ["no motion data: send accel_g"]),
        (lambda f: f | {"accel_g": [[0, 0, 0]] * 100}, ["no motion data: accel_g is all zero"]),
        (lambda f: f | {"accel_g": [["0 g", "0 g", "1 g"]] * 100}, ["no motion data"]),
        (lambda f: f | {"accel_g": [[0, 0, 1]], "rate_hz": 1}, ["no motion data: rate_hz is 1"]),
        (lambda f: f | {"accel_g": [[0.02, 0, 0.01]] * 100}, ["accel_g has no gravity"]),
        (lambda f: f | {"fix": None}, ["no position"]),
        (lambda f: f | {"accel_g": None, "alarm": False}, []),
        (lambda f: scaled([f], 9.81)[0] | {"lower_bound": True}, []),
    ],
)
def test_the_fleet_is_told_what_to_change(bench, spoil, faults):
    bench.stream(*map(spoil, drive(seconds=7)))
    assert len(bench.sighting.faults) == len(faults)
    assert all(map(str.startswith, bench.sighting.faults, faults))


@pytest.mark.parametrize(("range_g", "flagged"), [(2, True), (4, True), (16, False)])
def test_a_range_under_8_g_is_remembered_as_a_fault(bench, range_g, flagged):
    frames = scaled(drive(60, seconds=50), range_g=range_g)
    bench.stream(*frames[:48])
    bench.restart()
    bench.stream(*frames[48:])
    fault = f"accelerometer degraded: it clips at {range_g} g; set 8 g or more"
    assert bench.sighting.faults == [fault] * flagged


def test_repeated_rejections_are_one_row_and_hide_no_other(bench):
    bench.send(b"{", vehicle_id="rare")
    for size in range(3):
        bench.send(*[b"\xcc\x01" + b"." * size] * 30)
        bench.wait(2.5)
    rows = map(json.loads, bench.store.lrange(keys.REJECTIONS, 0, -1))
    assert [(row["vehicle_id"], row["count"]) for row in rows] == [("car-1", 90), ("rare", 1)]


@pytest.mark.parametrize(("pulse_ms", "last_will"), [(30, False), (20, True), (20, False)])
def test_a_pulse_that_is_cut_off_is_at_least_moderate(bench, pulse_ms, last_will):
    frames = drive(50, start_s=bench.now_s, impact_s=7 - pulse_ms / 1000)[:7]
    bench.stream(*(frame | {"speed_kmh": 100} for frame in frames))
    if last_will:
        bench.send({"online": False}, kind="status")
    bench.wait(0.25)
    bench.wait(0.25 if last_will else 3)
    assert [crash.severity for crash in bench.crashes] in (["moderate"], ["severe"])


async def test_a_unit_that_vanishes_at_speed_is_shown_until_it_is_back(bench, store):
    frames = drive(start_s=bench.now_s, seconds=60)
    bench.stream(*frames[:5])
    bench.restart()
    bench.wait(20)
    assert not is_noticed(bench)
    bench.wait(20)
    [unit] = json.loads(await read_fleet(store))["units"]
    assert (is_noticed(bench), unit[2:4], bench.crashes) == (True, ["silent", [VANISHED]], [])
    bench.stream(*frames[45:47])
    assert not is_noticed(bench)
    assert not bench.store.exists(keys.VANISHED)


@pytest.mark.parametrize(("speed_kmh", "noticed"), [(100, True), (0, False)])
def test_a_last_will_at_speed_is_shown_at_once(bench, speed_kmh, noticed):
    bench.stream(*(frame | {"speed_kmh": speed_kmh} for frame in drive(seconds=3)))
    bench.send({"online": False}, kind="status")
    bench.wait(1)
    assert is_noticed(bench) == noticed


@pytest.mark.parametrize("ignition", [True, False])
def test_a_tracker_is_not_missed_between_its_reports_or_once_parked(bench, ignition):
    for gap_s in (280, 280, 600):
        report(bench)
        bench.wait(1)
        bench.wait(gap_s)
        assert not is_noticed(bench)
    report(bench, ignition=ignition)
    bench.wait(1)
    bench.wait(1500)
    assert is_noticed(bench) == ignition


def test_a_detector_that_is_behind_sights_fewer_units_and_allows_for_that(bench):
    fleet, sighted = [f"car-{number}" for number in range(200)], []
    for vehicle_id in fleet:
        head = {"boot": "b", "seq": 0, "time": iso(bench.now_s), "fix": SITE, "speed_kmh": 90}
        bench.send(head, vehicle_id=vehicle_id)
    for behind in (True, False, True):
        bench.now_s += TICK_S
        list(bench.intake.chores(bench.now, behind=behind))
        sighted.append(bench.store.hlen(keys.SIGHTINGS))
    assert sighted == [40, 160, 200]
    # Each is missed no sooner than 30 s after the slowest round could be back to it.
    [(_, missed_at_s)] = bench.store.zrange(keys.AT_SPEED, 0, 0, withscores=True)
    assert missed_at_s >= bench.now_s - 3 * TICK_S + 30 + len(fleet) / 40 * TICK_S
