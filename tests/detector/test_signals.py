import pytest

from crashcall_store import keys
from crashcall_store.records.actions import Action
from tests.support.frames import IMPACT_S, SITE, drive, iso


def press(bench, kind, signal_id="1", **fields):
    bench.send({"id": signal_id, "time": iso(bench.now_s), "kind": kind} | fields, kind="signals")


def actions(bench):
    return [Action.model_validate_json(f[b"action"]) for _, f in bench.store.xrange(keys.ACTIONS)]


def test_sos_is_a_severe_crash_at_the_last_fix(bench):
    bench.send(*drive())
    press(bench, "sos")
    [crash] = bench.crashes
    assert (crash.trigger, crash.severity, crash.track[-1].lat) == ("sos", "severe", SITE["lat"])
    assert bench.said("vehicles/car-1/commands") == [{"kind": "ack", "id": "1"}]


def test_sos_pressed_again_is_one_call_unless_it_was_cancelled_between(bench):
    press(bench, "sos", "1")
    press(bench, "sos", "2")
    assert len(bench.crashes) == 1
    press(bench, "cancel", "3")
    press(bench, "sos", "2")
    assert len(bench.crashes) == 1
    press(bench, "sos", "4")
    assert len(bench.crashes) == 2


def test_a_test_call_does_not_swallow_a_real_crash_at_the_same_moment(bench):
    press(bench, "test")
    bench.send(*drive(60, start_s=bench.now_s - IMPACT_S))
    assert sorted(crash.trigger for crash in bench.crashes) == ["sensors", "test"]


def test_a_repeated_cancel_is_passed_on_once_and_acknowledged_each_time(bench):
    for _ in range(3):
        press(bench, "cancel", impact_time=iso(bench.now_s - 5))
    [action] = actions(bench)
    assert (action.kind, action.vehicle_id, action.by) == ("cancel", "car-1", "cab")
    assert len(bench.said("vehicles/car-1/commands")) == 3
    assert bench.crashes == []


def test_an_id_used_again_after_a_reboot_is_a_new_signal(bench):
    press(bench, "cancel")
    bench.wait(3600)
    press(bench, "cancel")
    assert len(actions(bench)) == 2


def test_the_units_word_makes_a_crash_and_its_frames_fill_it_in(bench):
    start_s = int(bench.now_s) - 600
    press(bench, "sent_by_modem", impact_time=iso(start_s + IMPACT_S), severity="severe", fix=SITE)
    [reported] = bench.crashes
    assert (reported.severity, reported.delta_v_kmh) == ("severe", None)
    assert reported.track[0].lat == SITE["lat"]
    bench.send(*drive(60, start_s=start_s))
    [crash] = bench.crashes
    assert crash.crash_id == reported.crash_id
    assert crash.delta_v_kmh == pytest.approx(60, abs=3)


def test_a_bad_signal_is_rejected_and_acknowledged(bench):
    press(bench, "self_destruct")
    assert bench.said("rejected")[0]["reason"].startswith("kind: ")
    assert bench.said("vehicles/car-1/commands") == [{"kind": "ack", "id": "1"}]
