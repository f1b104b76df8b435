"""Polls a vehicle: speed and airbag in every round, and one other thing in turn."""

import time
from collections.abc import Iterator
from itertools import cycle

from crashcall_gateway.sensors import obd_values
from crashcall_gateway.sensors.elm327 import Elm327
from crashcall_gateway.sensors.obd_values import PIDS, SPEED, answers_to, value_of
from crashcall_gateway.sensors.reading import Reading, Readings, Shown, slow
from crashcall_gateway.settings import AirbagSettings, ObdSettings
from crashcall_gateway.wire import Wire

ROUND_S = 0.25
CODES_EVERY_S = 60.0
_FIRED_ALREADY = "the airbag has read as fired from the start, and is ignored"
_NO_SPEED = "the vehicle gives no speed; is the ignition on?"


class Obd:
    def __init__(self, settings: ObdSettings) -> None:
        self._settings = settings
        # It outlives a connection, since the crash may well reset the adapter.
        self._seen_unfired = False

    def read(self) -> Readings:
        with Wire(self._settings.source, self._settings.baud) as wire:
            adapter = Elm327(wire)
            adapter.reset()
            others = self._others(adapter)
            while True:
                started_s = time.monotonic()
                speed_kmh = value_of(SPEED, _answers(adapter, SPEED.request))
                trouble = _NO_SPEED if speed_kmh is None else None
                yield Reading(slow(speed_kmh=speed_kmh), None, {"speed_kmh": speed_kmh}, trouble)
                if self._settings.airbag:
                    yield self._airbag(adapter, self._settings.airbag)
                yield Reading(slow(), shown=next(others))
                time.sleep(max(0, started_s + ROUND_S - time.monotonic()))

    def _airbag(self, adapter: Elm327, airbag: AirbagSettings) -> Reading:
        there, back = _addressing(airbag)
        for command in there:
            adapter.ask(command)
        fired = is_fired(airbag, _answers(adapter, airbag.request))
        for command in back:
            adapter.ask(command)
        shown: Shown = {"airbag": fired}
        if fired is None:
            return Reading(slow(), None, shown, "the airbag unit does not answer")
        if fired and not self._seen_unfired:
            return Reading(slow(), None, shown, _FIRED_ALREADY)
        self._seen_unfired = True
        return Reading(slow(airbag=fired), None, shown)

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


def is_fired(airbag: AirbagSettings, answers: list[bytes]) -> bool | None:
    if airbag.byte is None:
        fired = [bool(obd_values.uds_codes(each) & set(airbag.codes)) for each in answers]
    else:
        fired = [bool(each[airbag.byte] & airbag.mask) for each in answers if each[airbag.byte :]]
    return any(fired) if fired else None


def _answers(adapter: Elm327, request: str) -> list[bytes]:
    return answers_to(request, adapter.ask(request).messages)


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
