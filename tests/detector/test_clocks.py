import pytest

from crashcall_detector.vehicles.suspect_frames import SILENCE_S, TIMERS
from crashcall_notifier.rules.cab_signals import concerns
from tests.support.frames import IMPACT_S, SITE, drive, iso

IN_1980_S = 315_964_800
DAY_S = 86400


def stepped(frames, at, start_s):
    """From frame `at` on, the clock reads as if the drive had begun at `start_s`."""
    return [f | {"time": iso(start_s + f["seq"])} if f["seq"] >= at else f for f in frames]


def is_cancelled(bench, crash):
    cancels = [action for action in bench.actions if action.kind == "cancel"]
    return any(concerns(c, crash) and c.unit_time >= crash.unit_time for c in cancels)


def error_s(crash, true_s):
    return abs(crash.time.timestamp() - true_s)


@pytest.mark.parametrize("slow_s", [14 * 3600, 3 * DAY_S, 20, -60, -DAY_S])
@pytest.mark.parametrize("impact_s", [IMPACT_S, 1.3])
def test_a_wrong_clock_that_streams_live_crashes_now(bench, slow_s, impact_s):
    start_s = bench.now_s
    bench.stream(*drive(60, start_s=start_s - slow_s, impact_s=impact_s))
    [crash] = bench.crashes
    assert error_s(crash, start_s + impact_s) < 1
    assert all(abs((point.time - crash.time).total_seconds()) < 15 for point in crash.track)
    if impact_s == IMPACT_S:
        assert bench.changes[0].event.time == crash.time


@pytest.mark.parametrize("apart_s", [0, 0.2, 0.7, 1.6])
def test_a_backlog_keeps_its_age_however_fast_it_comes(bench, apart_s):
    start_s = bench.now_s - 3 * DAY_S
    for frame in drive(60, start_s=start_s, seconds=20):
        bench.send(frame)
        bench.wait(apart_s)
    assert error_s(bench.crashes[0], start_s + IMPACT_S) < 0.1


@pytest.mark.parametrize("live_first", [True, False])
def test_the_backlog_of_an_unset_clock_gets_its_age_from_the_live_frames(bench, live_first):
    frames = [f | {"clock_unset": True} for f in drive(60, start_s=bench.now_s - DAY_S)]
    live = frames[-1] | {"seq": 599, "time": iso(bench.now_s - DAY_S + 599)}
    bench.send(*([live, *frames] if live_first else [*frames, live]))
    bench.wait(1)
    assert error_s(bench.crashes[0], bench.now_s - 601 + IMPACT_S) < 1


def test_a_crash_before_the_first_fix_which_sets_the_clock_gets_that_fix(bench):
    bench.stream(*drive(seconds=3, start_s=bench.now_s, boot="home", fix=SITE | {"lat": 42.7}))
    bench.wait(1200)
    start_s = bench.now_s
    frames = stepped(drive(60, start_s=IN_1980_S, seconds=30, fix=None), 20, start_s)
    bench.stream(*frames[:20], *(frame | {"fix": SITE} for frame in frames[20:]))
    [crash] = bench.crashes
    assert crash.track[-1].lat == SITE["lat"]
    assert error_s(crash, start_s + IMPACT_S) < 1


@pytest.mark.parametrize("start_s", [IN_1980_S, 1_704_067_200])
@pytest.mark.parametrize("boot", ["next", "7f3a"])
@pytest.mark.parametrize("live", [True, False])
def test_a_cancel_does_not_reach_into_the_next_boot(bench, start_s, boot, live):
    send = bench.stream if live else bench.send
    send(*drive(12, start_s=start_s))
    bench.press("cancel", at_s=start_s + 14)
    bench.wait(20 * live)
    bench.restart()
    send(*drive(60, start_s=start_s, boot=boot))
    bench.press("cancel", at_s=start_s + 14)  # sent again, as its ack was lost
    by_severity = {crash.severity: is_cancelled(bench, crash) for crash in bench.crashes}
    assert by_severity == {"moderate": True, "severe": False}


def test_a_cancel_from_before_any_frame_does_not_reach_a_later_boot(bench):
    bench.press("cancel", at_s=IN_1980_S + 100)
    bench.stream(*drive(60, start_s=IN_1980_S))
    assert not is_cancelled(bench, bench.crashes[0])


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("set_at", [10, 99])
def test_a_crash_in_1980_is_cancelled_after_the_clock_is_set(bench, named, set_at):
    bench.stream(*stepped(drive(12, start_s=IN_1980_S), set_at, bench.now_s))
    bench.press("cancel", impact_time=iso(IN_1980_S + IMPACT_S) if named else None)
    assert is_cancelled(bench, bench.crashes[0])


def test_a_clock_set_back_loses_no_cancel_and_cancels_no_later_crash(bench):
    start_s = bench.now_s
    bench.stream(*stepped(drive(12, start_s=start_s, seconds=20), 12, start_s - 60))
    bench.press("cancel", at_s=start_s - 40)
    again = drive(60, start_s=start_s - 60, seconds=70, impact_s=60 + IMPACT_S)
    bench.stream(*again[20:])
    assert [is_cancelled(bench, crash) for crash in bench.crashes] == [True, False]
    assert error_s(bench.crashes[1], start_s + 60 + IMPACT_S) < 1


def test_a_cancel_that_overtakes_its_frames_still_counts(bench):
    bench.press("cancel", at_s=IN_1980_S + 20, impact_time=iso(IN_1980_S + IMPACT_S))
    bench.send(*drive(12, start_s=IN_1980_S))
    assert is_cancelled(bench, bench.crashes[0])


def test_an_impact_that_reboots_the_unit_is_one_crash_which_the_driver_can_cancel(bench):
    start_s = bench.now_s
    bench.stream(*drive(12, start_s=IN_1980_S + 900)[:7])
    bench.stream(*(f | {"speed_kmh": 0} for f in drive(start_s=IN_1980_S, seconds=3, boot="b")))
    bench.wait(SILENCE_S + 1)
    [crash] = bench.crashes
    assert error_s(crash, start_s + IMPACT_S) < 1
    bench.press("cancel", at_s=IN_1980_S + 7, boot="b")
    assert is_cancelled(bench, crash)


@pytest.mark.parametrize("first_kmh", [0, 40])
def test_a_unit_that_reuses_boot_seq_and_clock_loses_no_crash(bench, first_kmh):
    bench.stream(*drive(first_kmh, start_s=IN_1980_S))
    bench.wait(60)
    start_s, frames = bench.now_s, drive(60, start_s=IN_1980_S)
    bench.stream(*frames)
    bench.send(*frames)
    bench.wait(10)
    assert len(bench.crashes) == 1 + bool(first_kmh)
    assert error_s(bench.crashes[-1], start_s + IMPACT_S) < 1


def test_a_unit_whose_seq_or_clock_stands_still_is_judged_as_any_other(bench):
    for stuck in ({"seq": 0}, {"time": iso(IN_1980_S)}):
        start_s = bench.now_s
        bench.stream(*(f | stuck for f in drive(60, start_s=start_s)), vehicle_id=str(*stuck))
        assert error_s(bench.crashes[-1], start_s + IMPACT_S) < 1.5
    assert len(bench.crashes) == 2


def test_an_sos_with_the_id_and_time_of_the_last_boots_is_heard(bench):
    for boot in ("a", "b"):
        bench.stream(*drive(start_s=IN_1980_S, seconds=5, boot=boot))
        bench.press("sos", at_s=IN_1980_S + 5)
        bench.set_status(bench.crashes[-1], "closed")
        bench.wait(60)
    assert len(bench.crashes) == 2


def test_one_absurd_report_of_a_tracker_spoils_no_other(bench):
    for time_s in (bench.now_s - 7200, 4e9, 86400, bench.now_s - 3600):
        report = {"boot": "tracker", "seq": int(time_s * 2000), "time": iso(time_s)}
        bench.send(report | {"alarm": False})
    bench.send(*drive(60, start_s=bench.now_s - 3590, boot="tracker-trace"))
    assert error_s(bench.crashes[0], bench.now_s - 3590 + IMPACT_S) < 0.1


@pytest.mark.parametrize("step_s", [-120, 1.45e9])
def test_a_step_of_our_own_clock_neither_delays_a_verdict_nor_loses_a_fix(bench, step_s):
    bench.step_clock(-max(step_s, 0))
    frames = drive(12, start_s=IN_1980_S, fix=None)
    bench.stream(*frames[:7])
    bench.step_clock(step_s)
    bench.wait(SILENCE_S + 0.1)
    assert not bench.store.exists(TIMERS)
    bench.stream(*(frame | {"fix": SITE} for frame in frames[10:]))
    assert error_s(bench.crashes[0], bench.now_s - 14 + IMPACT_S) < 1
    assert bench.crashes[0].track[-1].lat == SITE["lat"]


@pytest.mark.parametrize("spooled", [7, 14])
def test_the_last_boots_crash_among_this_boots_live_frames_stays_the_last_boots(bench, spooled):
    backlog = drive(40, start_s=IN_1980_S, boot="dead", impact_s=6.94)[:spooled]
    for number, live in enumerate(drive(start_s=bench.now_s, seconds=40)):
        bench.send(*backlog[number - 1 : number])
        bench.stream(live | {"speed_kmh": 0})
    [crash] = bench.crashes
    assert crash.boot == "dead"
    assert crash.unit_time.timestamp() == pytest.approx(IN_1980_S + 6.94, abs=0.05)


def test_a_backlog_that_a_slow_link_acknowledges_once_a_second_keeps_its_age(bench):
    start_s = bench.now_s - 18
    bench.stream(*(frame | {"ack": True} for frame in drive(60, start_s=start_s)))
    assert error_s(bench.crashes[0], start_s + IMPACT_S) < 0.1


@pytest.mark.parametrize(("late_s", "pause_s"), [(9, 0), (0, 9)])
def test_a_clock_that_is_set_dates_the_crash_before_it_despite_a_slow_link(bench, late_s, pause_s):
    start_s = bench.now_s - late_s
    frames = stepped(drive(60, start_s=IN_1980_S), 12, start_s)
    bench.stream(*frames[:12])
    bench.wait(pause_s)
    bench.stream(*frames[12:])
    assert error_s(bench.crashes[0], start_s + IMPACT_S) < 0.1


@pytest.mark.parametrize("live_first", [True, False])
def test_a_unit_that_calls_its_right_clock_unset_keeps_an_earlier_boots_age(bench, live_first):
    start_s = bench.now_s - 3600
    old = [f | {"clock_unset": True} for f in drive(60, start_s=start_s)]
    [live] = drive(seconds=1, start_s=bench.now_s - 1, boot="next")
    live["clock_unset"] = True
    bench.send(*([live, *old] if live_first else [*old, live]))
    bench.wait(1)
    [crash] = bench.crashes
    assert error_s(crash, start_s + IMPACT_S) < 1
    assert not live_first or bench.changes[0].event.time == crash.time
