import pytest

from crashcall_detector.runners import overflow as limits
from crashcall_detector.runners.overflow import Overflow
from crashcall_store import keys
from tests.support.frames import drive, flood, send
from tests.support.waiting import until


@pytest.fixture
def detector(processes, env):
    return processes.service("detector", env=env)


def test_a_crash_sent_while_the_detector_is_dead_is_found_when_it_returns(detector, listener):
    detector.kill()
    send(listener, "car-1", drive(60))
    detector.start()
    assert listener.wait_for("crashes/car-1/detected")["severity"] == "severe"


def test_a_frame_is_not_acknowledged_to_the_broker_until_it_is_stored(
    detector, listener, store_server
):
    store_server.kill()
    send(listener, "car-1", drive(60))
    until(lambda: any("waiting for the store" in line for line in detector.lines))
    detector.kill()
    store_server.start()
    detector.start()
    assert listener.wait_for("crashes/car-1/detected")["severity"] == "severe"


def test_it_subscribes_again_after_the_broker_restarts(detector, listener, broker):
    broker.kill()
    until(lambda: not listener.subscribed.is_set())
    broker.start()
    until(listener.subscribed.is_set)
    until(lambda: listener.publish("vehicles/car-1/frames", b"?") or listener.heard("rejected"))
    send(listener, "car-1", drive(60))
    assert listener.wait_for("crashes/car-1/detected")["severity"] == "severe"


def test_a_second_copy_stands_by_and_takes_over(detector, listener, processes, env):
    standby = processes.service("detector", env=env)
    assert any("standing by" in line for line in standby.lines)
    detector.kill()
    send(listener, "car-1", drive(60))
    assert listener.wait_for("crashes/car-1/detected")["severity"] == "severe"


def test_a_huge_frame_is_rejected_with_its_size(detector, listener):
    listener.publish("vehicles/car-1/frames", b"x" * 3_000_000)
    assert listener.wait_for("rejected")["reason"] == "3000000 bytes is over the limit of 262144"


def test_a_crash_behind_its_own_units_flood_is_still_found(detector, listener, sync_store):
    send(listener, "flooder", flood())
    send(listener, "flooder", drive(60))
    assert listener.wait_for("crashes/flooder/detected")["severity"] == "severe"
    assert int(until(lambda: sync_store.hget(keys.COUNTS, "set_aside"))) > 0


def test_only_a_vehicle_past_its_share_is_set_aside(sync_store):
    overflow = Overflow(sync_store)
    for second in range(1000):
        overflow.charge("steady", 0.01, now_s=second)
        overflow.charge("flooder", 0.001, now_s=second / 1000)
    assert list(overflow.waiting) == ["flooder"]


def test_what_is_set_aside_survives_a_restart_in_order_and_is_bounded(sync_store, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES_A_VEHICLE", 400)
    topic = "crashcall/v1/vehicles/flooder/frames"
    overflow = Overflow(sync_store)
    overflow.charge("flooder", 1, now_s=0)
    assert [overflow.set_aside(topic, b"\0%d" % n) for n in range(4)] == [True] * 3 + [False]
    overflow.commit()
    restarted = Overflow(sync_store)
    restarted.take_up(lambda vehicle_id: vehicle_id != "flooder")
    assert not restarted.waiting
    restarted.take_up()
    vehicle_id, messages = restarted.next_turn()
    assert messages == [(topic, b"\x000"), (topic, b"\x001"), (topic, b"\x002")]
    restarted.done(vehicle_id, messages[:2])
    overflow.done(vehicle_id, messages[:2])  # as a worker would that had been frozen
    assert restarted.next_turn() == ("flooder", messages[2:])
