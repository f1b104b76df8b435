import contextlib
import json
import time

import pytest

from crashcall_gateway.alarm.alarm import Alarm
from crashcall_gateway.alarm.place import LastFix
from crashcall_gateway.modem import at, jobs, worker
from crashcall_gateway.modem.at import Modem
from crashcall_gateway.modem.fallback import Fallback
from crashcall_gateway.modem.pdu import submit_pdus
from crashcall_gateway.settings import GatewaySettings
from crashcall_gateway.uplink.spool import Spool
from crashcall_gateway.wire import Wire
from tests.gateway.drives import HERE, NOW_S
from tests.gateway.peers import GsmModem
from tests.gateway.story import DESK, FAMILY
from tests.support.processes import run
from tests.support.waiting import until


@pytest.fixture
def modem(tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "NO_NETWORK_WAIT_S", 0.05)
    monkeypatch.setattr(jobs, "FAILED_WAIT_S", (0.05,))
    monkeypatch.setattr(worker, "CHECK_UNREADY_S", 0.05)
    with GsmModem(tmp_path / "modem") as peer:
        yield peer


class Alone:
    """A unit with a severe crash that the server has not answered."""

    def __init__(self, fallback):
        times = dict.fromkeys(["impact_s", "asked_s", "due_s", "changed_s"], NOW_S)
        place = LastFix(fix=HERE, time_s=NOW_S)
        self.alarm = Alarm(**times, stage="alone", severity="severe", place=place)
        self.fallback, self.signals = fallback, []

    def until(self, condition):
        until(lambda: self.signals.extend(self.fallback.tick([self.alarm], NOW_S)) or condition())

    def finish(self):
        self.until(lambda: not self.fallback.owes)

    def until_fault(self, words):
        self.until(lambda: words in (self.fallback.worker.health()[1] or ""))


class SlowNetwork:
    """The time as the modem's driver sees it: waiting for the answer to a text takes none."""

    def __init__(self, monkeypatch, confirms_after_s):
        self._skipped_s, self._left_s, self.sleep = 0, 0, time.sleep
        read, write = Wire.read, Wire.write

        def slow_read(wire, timeout_s):
            if self._left_s <= 0:
                return read(wire, timeout_s)
            self._skipped_s += min(timeout_s, self._left_s)
            self._left_s -= timeout_s
            if self._left_s > 0:  # it has given up, and the answer is lost
                self._left_s, heard = 0, b""
                while b"OK" not in heard:
                    heard += read(wire, 1)
            return b""

        def slow_write(wire, data):
            self._left_s = confirms_after_s if data.endswith(b"\x1a") else 0
            write(wire, data)

        monkeypatch.setattr(Wire, "read", slow_read)
        monkeypatch.setattr(Wire, "write", slow_write)
        monkeypatch.setattr(at, "time", self)

    def monotonic(self):
        return time.monotonic() + self._skipped_s


@contextlib.contextmanager
def alone(modem, folder, **given):
    table = {"source": modem.source, "text": [DESK, FAMILY]} | given
    spool = Spool(folder)
    fallback = Fallback(GatewaySettings(vehicle_id="car-1", modem=table), spool)
    fallback.worker.start()
    try:
        yield Alone(fallback)
    finally:
        fallback.worker.stop()
        spool.close()


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("Désirée @ Åre [€5]", 1),
        ("a" * 160, 1),
        ("a" * 161, 2),
        ("a" * 152 + "€" + "b" * 160, 3),
        ("ДТП: Водитель 1", 1),
        ("事" * 70, 1),
        ("事" * 66 + "🚑" + "故" * 20, 2),
    ],
)
def test_a_text_in_any_script_and_of_any_length_arrives_intact(modem, text, parts):
    with Wire(modem.source, 115_200) as wire:
        for pdu in submit_pdus(DESK, text, 7):
            Modem(wire).submit(pdu)
    assert (modem.texts(DESK), len(modem.parts)) == ([text], parts)


def test_it_unlocks_the_sim_texts_everyone_and_calls_until_one_answers(modem, tmp_path):
    modem.pin, modem.busy = "1234", {DESK}
    with alone(modem, tmp_path, pin="1234", call=[DESK, FAMILY, "+12025550101"]) as unit:
        unit.finish()

    place = "42.50630,1.52180"
    text = f"Crashcall: SEVERE CRASH. car-1. At {place} https://maps.google.com/?q={place}"
    assert modem.texts(DESK) == modem.texts(FAMILY) == [text]
    assert modem.calls == [DESK, FAMILY]
    assert (unit.signals[-1].kind, unit.signals[-1].numbers) == ("sent_by_modem", [DESK, FAMILY])


def test_a_wrong_pin_is_tried_once_even_over_restarts(modem, tmp_path):
    modem.pin = "1234"
    for _ in range(3):
        with alone(modem, tmp_path, pin="9999") as unit:
            unit.until_fault("refused the PIN")
    with alone(modem, tmp_path, pin="1234") as unit:
        unit.finish()
    assert modem.pin_tries == 2


def test_it_keeps_trying_through_every_fault_and_texts_each_number_once(
    modem, tmp_path, monkeypatch
):
    modem.registered, modem.failing_texts = False, 3
    with alone(modem, tmp_path) as unit:
        unit.until_fault("no network")
        modem.unplug()
        unit.until_fault("No such file")
        with monkeypatch.context() as hurried:
            hurried.setattr(at, "ANSWER_S", 0.2)
            modem.hung = True
            modem.plug()
            unit.until_fault("does not answer")
        modem.hung, modem.registered = False, True
        unit.finish()
    assert (len(modem.texts(DESK)), len(modem.texts(FAMILY))) == (1, 1)


@pytest.mark.parametrize(("confirms_after_s", "copies"), [(180, 1), (3600, 3)])
def test_a_modem_that_confirms_late_or_never_reaches_each_number_and_still_calls(
    modem, tmp_path, monkeypatch, confirms_after_s, copies
):
    SlowNetwork(monkeypatch, confirms_after_s)
    with alone(modem, tmp_path, call=[DESK]) as unit:
        unit.finish()
    assert (len(modem.texts(DESK)), len(modem.texts(FAMILY))) == (copies, copies)
    assert modem.calls == [DESK]


def test_a_number_that_is_always_busy_is_called_three_times(modem, tmp_path):
    modem.busy = {DESK}
    with alone(modem, tmp_path, call=[DESK]) as unit:
        unit.finish()
    assert modem.calls == [DESK] * 3


def test_a_cancel_sends_a_stand_down_to_those_who_were_texted(modem, tmp_path):
    with alone(modem, tmp_path) as unit:
        unit.finish()
        unit.alarm.move("cancelled", NOW_S)
        unit.finish()
    assert modem.texts(FAMILY)[1:] == ["Crashcall: CANCELLED. car-1 needs no help."]


def test_a_test_call_is_marked_and_rings_nobody(modem, tmp_path):
    with alone(modem, tmp_path, call=[DESK]) as unit:
        unit.alarm.cause = "test"
        unit.finish()
    assert modem.texts(DESK)[0].startswith("Crashcall: TEST, no help needed.")
    assert (modem.calls, unit.signals) == ([], [])


def test_the_probe_only_asks(modem):
    modem.pin = "1234"
    row = json.loads(run("probe", "modem", modem.source, "--json").stdout)
    assert row == {"sim": "SIM PIN", "registered": False, "signal_dbm": -73}
    assert modem.pin_tries == 0
