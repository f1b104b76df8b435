from unittest.mock import ANY

import pytest

from crashcall_detector.rules import joining
from tests.support.frames import IMPACT_S, SITE, drive, iso


def test_sos_is_a_severe_crash_at_the_last_fix(bench):
    bench.send(*drive())
    bench.press("sos")
    [crash] = bench.crashes
    assert (crash.trigger, crash.severity, crash.track[-1].lat) == ("sos", "severe", SITE["lat"])
    assert bench.said("vehicles/car-1/commands") == [{"kind": "ack", "id": "1", "crc32": ANY}]


def test_sos_pressed_again_is_one_call_unless_it_was_cancelled_between(bench):
    bench.press("sos", "1")
    bench.press("sos", "2")
    assert len(bench.crashes) == 1
    bench.press("cancel", "3")
    bench.press("sos", "2")
    assert len(bench.crashes) == 1
    bench.press("sos", "4")
    assert len(bench.crashes) == 2


def test_a_test_call_does_not_swallow_a_real_crash_at_the_same_moment(bench):
    bench.press("test")
    bench.send(*drive(60, start_s=bench.now_s - IMPACT_S))
    assert sorted(crash.trigger for crash in bench.crashes) == ["sensors", "test"]


def test_a_repeated_cancel_is_passed_on_once_and_acknowledged_each_time(bench):
    for _ in range(3):
        bench.press("cancel", impact_time=iso(bench.now_s - 5))
    [action] = bench.actions
    assert (action.kind, action.vehicle_id, action.by) == ("cancel", "car-1", "cab")
    assert len(bench.said("vehicles/car-1/commands")) == 3
    assert bench.crashes == []


def test_an_id_used_again_after_a_reboot_is_a_new_signal(bench):
    bench.press("cancel")
    bench.wait(3600)
    bench.press("cancel")
    assert len(bench.actions) == 2


def test_the_units_word_makes_a_crash_and_its_frames_fill_it_in(bench):
    start_s = int(bench.now_s) - 600
    bench.press("sent_by_modem", impact_time=iso(start_s + IMPACT_S), severity="severe", fix=SITE)
    [reported] = bench.crashes
    assert (reported.severity, reported.delta_v_kmh) == ("severe", None)
    assert reported.track[0].lat == SITE["lat"]
    bench.send(*drive(60, start_s=start_s))
    [crash] = bench.crashes
    assert crash.crash_id == reported.crash_id
    assert crash.delta_v_kmh == pytest.approx(60, abs=3)


def test_a_bad_signal_is_rejected_and_acknowledged(bench):
    bench.press("self_destruct")
    assert bench.said("rejected")[0]["reason"].startswith("kind: ")
    assert bench.said("vehicles/car-1/commands") == [{"kind": "ack", "id": "1", "crc32": ANY}]


FAR = SITE | {"lat": SITE["lat"] + 0.1}


def test_sos_joins_the_open_crash_raises_it_and_asks_for_help_at_once(bench):
    bench.stream(*drive(12, start_s=bench.now_s))
    bench.wait(300)
    bench.press("sos")
    [crash], [action] = bench.crashes, bench.actions
    assert (crash.trigger, crash.severity, crash.impacts) == ("sensors", "severe", 1)
    assert crash.sos_at.timestamp() == pytest.approx(bench.now_s, abs=0.01)
    assert crash.raised_at == crash.sos_at == action.pressed_at
    assert (action.kind, action.automatic, action.impact_at) == ("send_now", False, crash.time)


def test_what_the_modem_says_of_a_joined_sos_makes_no_second_crash(bench):
    bench.stream(*drive(12, start_s=bench.now_s))
    bench.wait(60)
    bench.press("sos")
    bench.press("sent_by_modem", "2", bench.now_s + 40, impact_time=iso(bench.now_s))
    [crash] = bench.crashes
    assert bench.actions[-1].impact_time == crash.unit_time


@pytest.mark.parametrize(("status", "fix"), [("cancelled", SITE), ("closed", SITE), (None, FAR)])
def test_sos_is_a_new_crash_if_the_last_has_ended_or_was_left_behind(bench, status, fix):
    bench.stream(*drive(60 if status else 6, start_s=bench.now_s))
    if status:
        bench.set_status(bench.crashes[0], status)
    bench.wait(900)
    bench.stream(*drive(start_s=bench.now_s, boot="later", fix=fix, seconds=20))
    bench.press("sos")
    _, call = bench.crashes
    assert (call.trigger, call.track[-1].lat) == ("sos", fix["lat"])


def test_frames_that_an_sos_overtook_fill_it_in(bench):
    bench.press("sos", fix=SITE)
    bench.send(*drive(12, start_s=bench.now_s - 40))
    [crash] = bench.crashes
    assert (crash.trigger, crash.severity) == ("sos", "severe")
    assert crash.delta_v_kmh == pytest.approx(12, abs=2)
    assert "SOS" in crash.reasons[0]


def test_a_send_now_that_no_crash_would_act_on_is_a_call_for_help(bench):
    bench.press("send_now")
    [call] = bench.crashes
    bench.set_status(call, "closed")
    bench.wait(60)
    bench.press("send_now", "2", impact_time=call.unit_time.isoformat())
    assert [(c.trigger, c.status) for c in bench.crashes] == [
        ("sos", "closed"),
        ("sos", "detected"),
    ]


@pytest.mark.parametrize("felt_kmh", [0, 5])
def test_the_units_word_stands_where_the_server_judged_less(bench, felt_kmh):
    impact_time = iso(bench.now_s + IMPACT_S)
    bench.stream(*drive(felt_kmh, start_s=bench.now_s))
    assert {crash.severity for crash in bench.crashes} <= {"minor"}
    bench.press("send_now", impact_time=impact_time, severity="severe", automatic=True, boot="7f3a")
    [crash], [action] = bench.crashes, bench.actions
    assert (crash.severity, crash.reasons[-1]) == ("severe", "The unit judged it a crash")
    assert (action.automatic, action.impact_time) == (True, crash.unit_time)


def test_a_stuck_unit_cannot_fill_the_store_and_its_driver_is_still_heard(bench, monkeypatch):
    monkeypatch.setattr(joining, "ALIKE_A_DAY", 3)

    def report(times):
        for _ in range(times):
            bench.now_s += 8
            bench.send(*drive(60, seconds=8, start_s=bench.now_s - 8, boot=str(bench.now_s)))
        return len(bench.crashes), len(bench.changes), bench.store.dbsize()

    assert report(5) == report(10)
    assert len(bench.crashes) == 3
    bench.press("send_now", impact_time=iso(bench.now_s - 1.7), severity="severe")
    assert bench.actions[-1].impact_at == bench.crashes[3].time
    bench.wait(1800)
    assert report(3)[0] == 5


def test_endless_presses_of_sos_and_cancel_end_up_in_one_crash(bench, monkeypatch):
    monkeypatch.setattr(joining, "_MOST_ALIKE_A_DAY", 3)
    for number in range(12):
        bench.wait(1)
        bench.press("cancel" if number % 2 else "sos", str(number))
        if number % 2:
            bench.set_status(bench.crashes[-1], "cancelled")
    assert len(bench.crashes) == 3
    assert [action.kind for action in bench.actions[-2:]] == ["send_now", "cancel"]
