import os
import sys
import time
import zlib
from contextlib import closing
from dataclasses import replace

import pytest

from crashcall_gateway.state import State
from crashcall_gateway.uplink.backlog import Backlog
from crashcall_gateway.uplink.link import Uplink
from crashcall_gateway.uplink.message import Queued
from crashcall_gateway.uplink.spool import Spool
from crashcall_runtime.errors import UserError
from crashcall_runtime.mqtt import Broker
from crashcall_schemas.base import utc
from crashcall_schemas.codec import decode_frame
from crashcall_schemas.unit import Signal
from tests.gateway.drives import NOW_S, drive
from tests.support.waiting import PATIENCE_S, until

SECOND = next(drive(run_s=1))
CANCEL = Queued.of(Signal(id="c1", kind="cancel", time=utc(NOW_S + 505)))


def frame(seq, kept=False):
    return Queued.of(replace(SECOND, seq=seq, time_s=NOW_S + seq, ack=kept))


def taken(backlog, now_s):
    return [p.key[1] for p in iter(lambda: backlog.take(now_s, quiet_too=True), None)]


def test_after_an_outage_signals_go_first_then_the_crash_then_knocks_then_quiet_frames():
    backlog = Backlog(10**6)
    backlog.put([frame(0), frame(1, True), frame(2), frame(500, True), frame(501, True), CANCEL])
    backlog.favour(NOW_S + 500)
    backlog.rewind(0)

    assert taken(backlog, 0) == [None]
    backlog.acknowledge(CANCEL.key, 0.1)
    assert taken(backlog, 0.1) == [500, 501, 1, 0, 2]


def test_a_signal_with_no_ack_holds_a_crash_back_only_briefly():
    backlog = Backlog(10**6)
    backlog.put([frame(1, True), CANCEL])
    backlog.rewind(0)
    assert (taken(backlog, 0), taken(backlog, 2)) == ([None], [1])


def test_kept_frames_go_again_in_order_until_acked_and_ever_less_often():
    backlog = Backlog(10**6)
    backlog.put([frame(0, True), frame(1, True), frame(2, True), frame(3)])
    assert taken(backlog, 0) == [0, 1, 2, 3]
    backlog.acknowledge(frame(1).key, 0)

    again = {now_s: sent for now_s in range(45) if (sent := taken(backlog, now_s))}

    assert again == {now_s: [0, 2] for now_s in (2, 6, 14, 29, 44)}


def test_a_full_queue_sheds_quiet_frames_then_old_knocks_and_keeps_the_crash():
    backlog = Backlog(22_000)
    backlog.favour(NOW_S)
    backlog.put([frame(0, True), CANCEL, frame(100, True)])
    assert backlog.put([frame(seq) for seq in range(101, 200)]) == []
    assert backlog.unsent < 25

    lost = backlog.put([frame(seq, True) for seq in range(200, 230)])

    assert lost[0] == frame(100).key
    assert taken(backlog, 9)[:2] == [None, 0]
    assert frame(229).key in backlog.kept


def reopened(spool):
    spool.close()
    return Spool(spool.folder)


def test_the_disk_holds_what_is_saved_until_it_is_released(tmp_path):
    spool = Spool(tmp_path)
    spool.save([frame(0, True), frame(1, True)])
    spool.save([CANCEL])
    spool = reopened(spool)
    assert spool.load() == [frame(0, True), frame(1, True), CANCEL]

    for key in (frame(0).key, frame(1).key, CANCEL.key):
        spool.release(key)
    assert list(tmp_path.glob("*.queue")) == []


@pytest.mark.parametrize(
    ("damage", "left"),
    [
        (lambda data: data[:-10], [0, 1]),
        (lambda data: data[:900] + b"\xff" * 8 + data[908:], [0, 2]),
        (lambda data: data[:5] + b"\xff" * 4 + data[9:], [1, 2]),
        (lambda data: bytes(len(data)), []),
    ],
)
def test_damage_costs_only_the_records_that_it_touches(tmp_path, damage, left):
    spool = Spool(tmp_path)
    spool.save([frame(seq, True) for seq in range(3)])
    [file] = tmp_path.glob("*.queue")
    file.write_bytes(damage(file.read_bytes()))

    spool = reopened(spool)

    assert [entry.key[1] for entry in spool.load()] == left
    assert "damaged" in spool.faults["queue"]


def test_frames_written_just_as_the_unit_died_are_found(tmp_path, monkeypatch):
    spool = Spool(tmp_path)
    monkeypatch.setattr(os, "fsync", sys.exit)
    with pytest.raises(SystemExit):
        spool.save([frame(0, True)])
    assert reopened(spool).load() == [frame(0, True)]


def test_two_gateways_cannot_share_a_queue(tmp_path):
    first = Spool(tmp_path)
    with pytest.raises(UserError, match="already running"):
        Spool(tmp_path)
    first.close()


def test_after_a_power_cut_the_clock_does_not_start_before_it_stopped(tmp_path, monkeypatch):
    spool = Spool(tmp_path)
    state = State(spool, [])
    state.save()
    stopped_s = state.alarms.saved_s
    monkeypatch.setattr(time, "time", lambda: 0.0)

    assert State(spool, []).clock.now() > stopped_s


def test_on_an_unset_clock_the_newest_frame_goes_first_to_date_the_rest():
    backlog = Backlog(10**6)
    frames = [frame(0, kept=True), frame(1), frame(2)]
    backlog.put([replace(queued, clock_unset=True) for queued in frames])
    backlog.rewind(0)
    assert taken(backlog, 0) == [2, 0, 1]


@pytest.mark.parametrize("crc", [{"crc32": zlib.crc32(frame(1, True).payload)}, {}])
def test_only_its_own_ack_or_an_old_servers_lets_a_frame_go(server, broker, tmp_path, crc):
    server.acking, name = False, {"kind": "ack", "boot": SECOND.boot, "seq": 1}
    with closing(Spool(tmp_path)) as spool:
        uplink = Uplink("car-1", Broker.at(broker.url), spool, 10**6, resume=False)
        uplink.start()
        uplink.send([decode_frame(frame(1, True).payload)])
        until(server.frames)
        server.tell("car-1", **name, crc32=zlib.crc32(b"another"))
        server.tell("car-1", kind="warning")
        uplink.commands.get(timeout=PATIENCE_S)
        held = len(uplink.kept()), len(list(tmp_path.glob("*.queue")))
        server.tell("car-1", **name, **crc)
        delivered = uplink.wait_delivered(PATIENCE_S)
        uplink.stop()
    assert (held, delivered, list(tmp_path.glob("*.queue"))) == ((1, 1), True, [])
