"""The demo's ambulances: they answer their pages, drive their routes, and report where they are."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from crashcall_cli.demo.traffic import stretch
from crashcall_console.rules.sketch import route_for
from crashcall_lab import town
from crashcall_lab.town import Position
from crashcall_sandbox.client import SandboxClient
from crashcall_schemas.base import utc
from crashcall_schemas.distance import distance_m
from crashcall_schemas.events import ENDED, CrashEvent
from crashcall_schemas.registry import ResponderPosition

_AMBULANCES = {r.responder_id: r for r in town.RESPONDERS if r.kind == "ambulance"}
_LEFT_TO_THE_USER_S = 40  # then a crew answers its own call
_HURRIED_DRIVE_S = 2.0


@dataclass(frozen=True)
class Drive:
    crash_id: str
    route: list[Position]
    takes_s: float
    started_s: float
    ends_s: float  # sooner than it takes, in a hurried demo

    def report(self, now_s: float) -> ResponderPosition:
        """A hurried drive is dated back, since nobody would believe its speed."""
        done = min(1, (now_s - self.started_s) / (self.ends_s - self.started_s))
        length_m = sum(distance_m(a, b) for a, b in pairwise(self.route))
        lat, lon = stretch(self.route, length_m * done)[-1]
        time_s = min(now_s, self.ends_s - (1 - done) * self.takes_s) if done < 1 else now_s
        return ResponderPosition(lat=lat, lon=lon, time=utc(time_s))


class Crews:
    def __init__(self, phones: SandboxClient, hurried: bool) -> None:
        self._phones, self._hurried = phones, hurried
        self._places = {i: (crew.lat, crew.lon) for i, crew in _AMBULANCES.items()}
        self._drives: dict[str, Drive] = {}
        self._answered: set[str] = set()

    def answer(self, crashes: Iterable[CrashEvent], now_s: float) -> None:
        """Each ambulance presses 1 on a page that has rung long enough."""
        paged = {_AMBULANCES[i].phone for i, c in _by_ambulance(crashes) if not c.accepted_at}
        calls = {sent["to"]: sent for sent in self._phones.messages if sent["takes_keys"]}
        rung_s = now_s - (0 if self._hurried else _LEFT_TO_THE_USER_S)
        for call in (calls[phone] for phone in paged & calls.keys()):
            if call["time_s"] <= rung_s and call["sid"] not in self._answered:
                with contextlib.suppress(OSError):
                    path = f"/sandbox/messages/{call['sid']}/answer"
                    self._phones.request("POST", path, {"digits": "1"})
                    self._answered.add(call["sid"])

    def reports(
        self, crashes: Iterable[CrashEvent], now_s: float
    ) -> Iterator[tuple[str, ResponderPosition]]:
        going = {i: crash for i, crash in _by_ambulance(crashes) if crash.accepted_at}
        for ambulance_id, (lat, lon) in self._places.items():
            if drive := self._drive(ambulance_id, going.get(ambulance_id), now_s):
                report = drive.report(now_s)
                self._places[ambulance_id] = (report.lat, report.lon)
                yield ambulance_id, report
            elif not self._hurried:
                yield ambulance_id, ResponderPosition(lat=lat, lon=lon)

    def _drive(self, ambulance_id: str, crash: CrashEvent | None, now_s: float) -> Drive | None:
        if not (crash and crash.location and crash.accepted_at and crash.expected_at):
            return None
        drive = self._drives.get(ambulance_id)
        if drive is None or drive.crash_id != crash.crash_id:
            start, scene = self._places[ambulance_id], (crash.location.lat, crash.location.lon)
            route = [start, *route_for(crash, ambulance_id), scene]
            takes_s = max(1, (crash.expected_at - crash.accepted_at).total_seconds())
            ends_s = now_s + (min(takes_s, _HURRIED_DRIVE_S) if self._hurried else takes_s)
            drive = self._drives[ambulance_id] = Drive(
                crash.crash_id, route, takes_s, now_s, ends_s
            )
        return drive


def all_have_arrived(crashes: Iterable[CrashEvent]) -> bool:
    return all(crash.arrived_at for _, crash in _by_ambulance(crashes))


def _by_ambulance(crashes: Iterable[CrashEvent]) -> Iterator[tuple[str, CrashEvent]]:
    for crash in crashes:
        if crash.status not in ENDED and crash.assigned_responder_id in _AMBULANCES:
            yield crash.assigned_responder_id, crash
