"""Times the history's search, with crashes stored as the first release stored them."""

import argparse
import asyncio
import json
import os
import statistics
import tempfile
import time
from pathlib import Path

import httpx
import psutil

from crashcall_console.app import create_app
from crashcall_console.auth.tokens import create_token
from crashcall_lab.benchmarks.servers import running, store_server
from crashcall_runtime.ports import free_port
from crashcall_runtime.processes.system import isolated
from crashcall_runtime.settings import Settings, load_settings
from crashcall_schemas.base import utc
from crashcall_schemas.registry import Vehicle
from crashcall_store import incidents, keys
from crashcall_store.connection import SyncStore, connect, connect_sync
from crashcall_store.registry import queue_vehicles

_START_S = 1_700_000_000
_APART_S = 300
_REQUESTS = 15
_ASKED = {
    "plate": "/api/v1/crashes?q=cc4321",
    "driver": "/api/v1/crashes?q=DRIVER 987",
    "place_of_all": "/api/v1/crashes?q=town",
    "nothing": "/api/v1/crashes?q=nobody anywhere",
    "day": "/api/v1/crashes?since=2023-11-15&until=2023-11-15",
    "history_page": "/page/history",
    "history_page_searched": "/page/history?q=road 77",
}


def _vehicle(number: int) -> Vehicle:
    return Vehicle(vehicle_id=f"car-{number}", plate=f"CC {number}", driver=f"Driver {number}")


def _crash(number: int, vehicle: Vehicle) -> dict[str, object]:
    at, point = utc(_START_S + number * _APART_S).isoformat(), {"lat": 52.16126, "lon": -0.98152}
    return {
        "crash_id": f"{number:016x}",
        "vehicle_id": vehicle.vehicle_id,
        "time": at,
        "status": "closed",
        "severity": "severe",
        "track": [point | {"time": at, "accuracy_m": 5, "speed_kmh": 50}] * 20,
        "location": point | {"road": f"Road {number % 5000}", "place": f"Town {number % 300}"},
        "responders": [point | {"responder_id": "crew", "eta_s": 200, "distance_m": 2000}] * 10,
        "route": [[52.16126, -0.98152]] * 50,
    }


def _fill(store: SyncStore, crashes: int, vehicles: int) -> None:
    fleet, pipe = list(map(_vehicle, range(vehicles))), store.pipeline(transaction=False)
    queue_vehicles(pipe, fleet)
    for number in range(crashes):
        vehicle, crash_id = fleet[number % vehicles], f"{number:016x}"
        incident = {"code": "123456", "vehicle": vehicle.model_dump(), "severity": "severe"}
        pipe.set(keys.crash(crash_id), json.dumps(_crash(number, vehicle)))
        pipe.set(incidents.incident_key(crash_id), json.dumps(incident))
        pipe.zadd(keys.CRASHES, {crash_id: _START_S + number * _APART_S})
        if number % 1000 == 0:
            pipe.execute()
    pipe.execute()


async def _cpu_ms(client: httpx.AsyncClient, path: str) -> float:
    started_s = time.process_time()
    (await client.get(path)).raise_for_status()
    return (time.process_time() - started_s) * 1000


async def _measure(settings: Settings, url: str, secret: str) -> dict[str, float]:
    async with connect(url) as store:
        app, process = create_app(settings, store), psutil.Process()
        async with httpx.AsyncClient(
            transport=httpx.ASGITransport(app),
            base_url="http://127.0.0.1",
            headers={"Authorization": f"Bearer {secret}"},
        ) as client:
            before = process.memory_info().rss
            figures = {"first_search_cpu_ms": await _cpu_ms(client, _ASKED["plate"])}
            figures["memory_mb"] = (process.memory_info().rss - before) / 1e6
            for name, path in _ASKED.items():
                times_ms = [await _cpu_ms(client, path) for _ in range(_REQUESTS)]
                figures[f"{name}_cpu_ms"] = statistics.median(times_ms)
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--crashes", type=int, default=100_000)
    parser.add_argument("--vehicles", type=int, default=10_000)
    sizes = vars(parser.parse_args())
    with tempfile.TemporaryDirectory() as folder:
        settings = load_settings(environ=isolated(os.environ, folder))
        url = f"redis://127.0.0.1:{(port := free_port())}"
        with running([store_server(Path(folder), port)]), connect_sync(url) as store:
            _fill(store, **sizes)
            figures = asyncio.run(_measure(settings, url, create_token(store, "benchmark")))
    print(json.dumps(sizes | {name: round(value) for name, value in figures.items()}))


if __name__ == "__main__":
    main()
