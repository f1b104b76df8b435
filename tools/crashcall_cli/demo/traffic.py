"""The demo's vehicles, each a real gateway replaying a simulated drive."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path

from crashcall_cli.demo import participants
from crashcall_files.recordings import write_recording
from crashcall_lab import town
from crashcall_lab.simulator import drive_along
from crashcall_lab.town import Position
from crashcall_runtime.errors import UserError
from crashcall_runtime.processes.children import Child
from crashcall_runtime.processes.system import System
from crashcall_schemas.block import Block
from crashcall_schemas.distance import distance_m
from crashcall_schemas.registry import VehicleType

_RUN_UP_M = 50.0
_SHORT_DRIVE_M = 150.0


class Traffic:
    def __init__(self, system: System, hurried: bool) -> None:
        self._system = system
        self._folder = system.settings.data_dir
        self._hurried = hurried
        self._drives: dict[str, Child] = {}
        self._looping: set[str] = set()

    def start(self, recording: Path | None, vehicle: VehicleType, columns: str | None) -> None:
        if recording:
            site = ",".join(map(str, town.CRASH_SITE))
            flags = [
                "--at",
                site,
                "--vehicle",
                vehicle,
                *(["--columns", columns] if columns else []),
            ]
            self._replay(participants.DOOMED, recording.resolve(), *flags)
        else:
            run_up = stretch(town.CRASH_ROUTE[::-1], _RUN_UP_M)[::-1]
            self._simulate(participants.DOOMED, drive_along(run_up, crash=True))
        for seed, (vehicle_id, route) in enumerate(participants.ROUTES.items(), start=1):
            points = stretch(route, _SHORT_DRIVE_M) if self._hurried else route
            self._simulate(vehicle_id, drive_along(points, speed_kmh=40, seed=seed))
        self._looping = set() if self._hurried else set(participants.ROUTES)

    def crash(self, vehicle_id: str, at: Position | None) -> None:
        """Ends this vehicle's drive against a wall, a little further along its road."""
        if vehicle_id not in self._drives:
            return
        route = participants.ROUTES.get(vehicle_id, town.CRASH_ROUTE[::-1])
        here = at or route[0]
        nearest = min(range(len(route)), key=lambda i: distance_m(route[i], here))
        ahead = [here, *route[nearest + 1 :], *route[1:]]
        self._looping.discard(vehicle_id)
        self._drives[vehicle_id].stop()
        self._simulate(vehicle_id, drive_along(stretch(ahead, _RUN_UP_M / 2), crash=True))

    def keep_going(self) -> bool:
        """Whether any vehicle is still driving."""
        for vehicle_id, drive in self._drives.items():
            if drive.failed:
                raise UserError(f"the gateway of {vehicle_id} {drive.ending()}")
            if not drive.running and vehicle_id in self._looping:
                drive.start()
        return any(drive.running for drive in self._drives.values())

    def stop(self) -> None:
        for drive in self._drives.values():
            drive.kill()

    def _simulate(self, vehicle_id: str, blocks: Iterable[Block]) -> None:
        file = self._folder / f"{vehicle_id}.csv"
        with file.open("w", newline="") as text:
            write_recording(blocks, text)
        self._replay(vehicle_id, file)

    def _replay(self, vehicle_id: str, file: Path, *flags: str) -> None:
        speed = 0 if self._hurried else 1
        drive = self._system.child(
            "replay", file, "--vehicle-id", vehicle_id, "--speed", speed, *flags, name=vehicle_id
        )
        self._drives[vehicle_id] = drive
        drive.start()


def stretch(route: Sequence[Position], length_m: float) -> list[Position]:
    """The first so many metres of a route."""
    points = [route[0]]
    for start, end in pairwise(route):
        leg_m = distance_m(start, end)
        if leg_m > length_m:
            part = length_m / leg_m
            lat, lon = (a + (b - a) * part for a, b in zip(start, end, strict=True))
            return [*points, (lat, lon)]
        points.append(end)
        length_m -= leg_m
    return points
