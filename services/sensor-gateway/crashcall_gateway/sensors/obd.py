"""Polls a vehicle: speed and airbag in every round, and one other thing in turn."""

import time
from collections.abc import Iterator
from itertools import chain, cycle

from crashcall_gateway.sensors import obd_values
from crashcall_gateway.sensors.elm327 import Elm327
from crashcall_gateway.sensors.obd_senders import Airbag, Speedometer
from crashcall_gateway.sensors.obd_values import PIDS, SPEED, answers_to, value_of
from crashcall_gateway.sensors.reading import Reading, Readings, Shown, slow
from crashcall_gateway.settings import AirbagSettings, ObdSettings
from crashcall_gateway.wire import Wire

ROUND_S = 0.25
CODES_EVERY_S = 60.0
_NO_SPEED = "the vehicle gives no speed; is the ignition on?"


class Obd:
    def __init__(self, settings: ObdSettings) -> None:
        self._settings = settings
        # These outlive a connection, since the crash may well reset the adapter.
        self._speedometer = Speedometer()
        self._airbag = Airbag(settings.airbag) if settings.airbag else None

    def read(self) -> Readings:
        with Wire(self._settings.source, self._settings.baud) as wire:
            adapter = Elm327(wire)
            adapter.reset()
            others = self._others(adapter)
            while True:
                started_s = time.monotonic()
                speed_kmh = self._speedometer.speed_kmh(adapter.ask(SPEED.request))
                trouble = _NO_SPEED if speed_kmh is None else None
                yield Reading(slow(speed_kmh=speed_kmh), None, {"speed_kmh": speed_kmh}, trouble)
                if self._airbag:
                    yield _read_airbag(adapter, self._airbag)
                yield Reading(slow(), shown=next(others))
                time.sleep(max(0, started_s + ROUND_S - time.monotonic()))

    def _others(self, adapter: Elm327) -> Iterator[Shown]:
        codes_due_s, vin = 0.0, None
        names = cycle(self._settings.values)
        while True:
            if name := next(names, None):
                yield {name: value_of(PIDS[name], _answers(adapter, PIDS[name].request))}
            if time.monotonic() >= codes_due_s:
                answers = _answers(adapter, "03")
                codes_due_s = time.monotonic() + (CODES_EVERY_S if answers else CODES_EVERY_S / 6)
                yield {"codes": obd_values.trouble_codes(answers) if answers else None}
                vin = vin or obd_values.vin_of(_answers(adapter, "0902"))
                yield {"vin": vin}
            elif not name:
                yield {}


def _answers(adapter: Elm327, request: str) -> list[bytes]:
    """From any control unit."""
    return answers_to(request, chain.from_iterable(adapter.ask(request).messages.values()))


def _read_airbag(adapter: Elm327, airbag: Airbag) -> Reading:
    there, back = _addressing(airbag.settings)
    for command in there:
        adapter.ask(command)
    fired, trouble = airbag.read(adapter.ask(airbag.settings.request))
    for command in back:
        adapter.ask(command)
    return Reading(slow(airbag=fired), None, {"airbag": fired}, trouble)


def _addressing(airbag: AirbagSettings) -> tuple[list[str], list[str]]:
    """The commands that turn the adapter to the airbag unit, and those that turn it back."""
    there, back = [], []
    if header := airbag.header:
        long = len(header) == 8
        there += [f"ATCP{header[:2]}", f"ATSH{header[2:]}"] if long else [f"ATSH{header}"]
        # Outside the engine's addresses the adapter must be told how to ask for a long answer.
        there += [f"ATFCSH{header}", "ATFCSD300000", "ATFCSM1"]
        back += ["ATFCSM0", *(["ATCP18", "ATSHDB33F1"] if long else ["ATSH7DF"])]
    if airbag.reply_header:
        there.append(f"ATCRA{airbag.reply_header}")
        back.append("ATAR")
    return there, back
