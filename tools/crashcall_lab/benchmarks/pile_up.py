"""Three notifiers and many severe crashes at once, which all rank the same ambulances first,
with a provider that takes one call a second."""

import argparse
import asyncio
import contextlib
import os
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import psutil

import crashcall_sandbox as sandbox
from crashcall_lab.benchmarks.servers import running, store_server
from crashcall_runtime.ports import free_port
from crashcall_runtime.processes.children import Child, crashcall
from crashcall_runtime.processes.system import isolated
from crashcall_sandbox.faults import Fault
from crashcall_sandbox.phones import Arrival
from crashcall_sandbox.provider import Provider
from crashcall_sandbox.server import serving
from crashcall_schemas.base import utc
from crashcall_schemas.events import CrashEvent, Location, RankedResponder
from crashcall_schemas.registry import Contact, Responder, Vehicle
from crashcall_store import incidents, registry
from crashcall_store.connection import Store, connect
from crashcall_store.crashes import queue_change

NOTIFIERS = 3
TARGET_MB = 200
_PATIENCE_S = 150  # beyond what the limit on calls takes
_FIRST_RELATIVE = 500
_SITE = Location(lat=42.5, lon=1.5)


class Report(NamedTuple):
    missed: int
    duplicated: int
    ambulances_reserved: int
    relatives_rung_early: int  # before the last crew
    crews_rung_s: float
    all_out_s: float
    largest_mb: float


async def pile_up(folder: Path, crashes: int, calls_per_s: float | None) -> Report:
    """Each crash should call and text one crew and one relative. Up to 500, for want of numbers."""
    store_port, sandbox_port = free_port(), free_port()
    env = isolated(os.environ, str(folder)) | sandbox.environment(sandbox_port)
    env["CRASHCALL_REDIS_URL"] = f"redis://127.0.0.1:{store_port}"
    env["CRASHCALL_ACKNOWLEDGE_S"] = "3600"
    notifiers = [Child("notifier", crashcall("notifier"), env) for _ in range(NOTIFIERS)]
    with running([store_server(folder, store_port)]), running(notifiers):
        async with (
            connect(env["CRASHCALL_REDIS_URL"]) as store,
            serving(sandbox_port, show=lambda _: None) as provider,
        ):
            if calls_per_s:
                provider.faults.add(Fault(kind="rate_limit", only="call", per_s=calls_per_s))
            started_s = await _crash_all(store, crashes)
            limited_s = 4 * crashes / calls_per_s if calls_per_s else 0
            await _until_quiet(store, provider, 4 * crashes, _PATIENCE_S + limited_s)
            alerts = _alerts(provider)
            heard = Counter((arrival.kind, arrival.form["To"]) for arrival in alerts)
            crews_s, relatives_s = _times_of_calls(alerts)
            return Report(
                missed=4 * crashes - len(heard),
                duplicated=heard.total() - len(heard),
                ambulances_reserved=len(set(await store.hvals(incidents.RESERVATIONS))),
                relatives_rung_early=sum(s < max(crews_s, default=0) for s in relatives_s),
                crews_rung_s=max(crews_s, default=0) - started_s,
                all_out_s=max((arrival.time_s for arrival in alerts), default=0) - started_s,
                largest_mb=max(psutil.Process(n.pid).memory_info().rss for n in notifiers) / 1e6,
            )


def _alerts(provider: Provider) -> list[Arrival]:
    """Less the updates that tell crews how many vehicles there have turned out to be."""
    return [arrival for arrival in provider.arrivals if not arrival.text.startswith("Update")]


def _times_of_calls(alerts: list[Arrival]) -> tuple[list[float], list[float]]:
    """To crews, and to relatives."""
    calls = [(a.time_s, a.form["To"] < _phone(_FIRST_RELATIVE)) for a in alerts if a.kind == "call"]
    return [s for s, to_crew in calls if to_crew], [s for s, to_crew in calls if not to_crew]


async def _crash_all(store: Store, count: int) -> float:
    crews = [_ambulance(number) for number in range(count)]
    vehicles = [Vehicle(vehicle_id=f"car-{number}") for number in range(count)]
    ranking = [RankedResponder(**dict(crew), eta_s=60, distance_m=500) for crew in crews[:10]]
    pipe = store.pipeline()
    registry.queue_responders(pipe, crews)
    registry.queue_vehicles(pipe, vehicles)
    for number, vehicle in enumerate(vehicles):
        relative = Contact(
            vehicle_id=vehicle.vehicle_id, role="family", phone=_phone(_FIRST_RELATIVE + number)
        )
        registry.queue_contacts(pipe, [relative])
        queue_change(pipe, "located", "locator", _crash(vehicle.vehicle_id, ranking))
    started_s = time.time()
    await pipe.execute()
    return started_s


def _ambulance(number: int) -> Responder:
    return Responder(
        responder_id=f"crew-{number}",
        kind="ambulance",
        lat=_SITE.lat + number / 10_000,
        lon=_SITE.lon,
        phone=_phone(number),
    )


def _phone(number: int) -> str:
    return f"+447700900{number:03}"


def _crash(vehicle_id: str, ranking: list[RankedResponder]) -> CrashEvent:
    return CrashEvent(
        crash_id=f"of-{vehicle_id}",
        vehicle_id=vehicle_id,
        time=utc(time.time()),
        status="located",
        located_at=utc(time.time()),
        severity="severe",
        location=_SITE,
        responders=ranking,
    )


async def _until_quiet(store: Store, provider: Provider, expected: int, patience_s: float) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(patience_s):
            while await store.exists(*incidents.DUE_KEYS) or len(_alerts(provider)) < expected:
                await asyncio.sleep(0.2)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--crashes", type=int, choices=range(1, 501), default=50, metavar="1-500")
    parser.add_argument("--calls-per-s", type=float, default=1, help="0 for no limit (default: 1)")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        report = asyncio.run(pile_up(Path(folder), args.crashes, args.calls_per_s))
    for name, value in report._asdict().items():
        print(f"{name:22}{value:8.4g}")
    faults = report.missed + report.duplicated + report.relatives_rung_early
    return int(bool(faults or report.largest_mb >= TARGET_MB))


if __name__ == "__main__":
    raise SystemExit(main())
