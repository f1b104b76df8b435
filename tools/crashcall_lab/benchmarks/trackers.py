"""Holds a fleet of Teltonika trackers on one ingress, pinned to one core, inside `crashcall up`."""

import argparse
import asyncio
import contextlib
import json
import os
import resource
import tempfile
import time

import psutil

from crashcall_ingress.protocols.teltonika import CRASH
from crashcall_ingress.protocols.teltonika_wire import ACCEPTED, tcp_answer
from crashcall_lab import town, tracker
from crashcall_runtime.ports import free_port
from crashcall_runtime.processes.children import Child, crashcall
from crashcall_runtime.processes.system import isolated
from crashcall_runtime.settings import load_settings
from crashcall_schemas.registry import Vehicle
from crashcall_store import registry
from crashcall_store.connection import connect_sync, store_url

Link = tuple[asyncio.StreamReader, asyncio.StreamWriter]

_CONNECTING_AT_ONCE = 200
_CRASHES = 20


def _imei(number: int) -> str:
    return f"{10**14 + number}"


async def _connect(port: int, number: int, turns: asyncio.Semaphore) -> Link:
    async with turns:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        writer.write(tracker.greeting(_imei(number)))
        if await reader.readexactly(1) != ACCEPTED:
            raise ConnectionError("a tracker was refused")
        return reader, writer


async def _report(link: Link, after_s: float, crash: bool) -> float | None:
    """How long its answer took, if it got the right one."""
    await asyncio.sleep(after_s)
    alarm = {CRASH: 1} if crash else {}
    record = tracker.record(time.time(), town.CRASH_SITE, 50, event=CRASH * crash, flags=alarm)
    began_s = time.monotonic()
    link[1].write(tracker.tcp_packet(tracker.data_of([record])))
    with contextlib.suppress(EOFError, OSError):
        if await link[0].readexactly(4) == tcp_answer(1):
            return time.monotonic() - began_s
    return None


async def _measure(
    ingress: psutil.Process, port: int, count: int, every_s: float, rounds: int
) -> dict[str, float]:
    turns = asyncio.Semaphore(_CONNECTING_AT_ONCE)
    links = await asyncio.gather(*(_connect(port, number, turns) for number in range(count)))
    crashing = range(0, count, max(1, count // _CRASHES))
    began_cpu_s, most_bytes = sum(ingress.cpu_times()[:2]), 0
    waits_s: list[float | None] = []
    for left in reversed(range(rounds)):
        waits_s += await asyncio.gather(
            *(
                _report(link, every_s * number / count, not left and number in crashing)
                for number, link in enumerate(links)
            )
        )
        most_bytes = max(most_bytes, ingress.memory_info().rss)
    cpu_s = sum(ingress.cpu_times()[:2]) - began_cpu_s
    answered_s = sorted(wait_s for wait_s in waits_s if wait_s is not None)
    return {
        "connected": sum(not reader.at_eof() for reader, _ in links),
        "packets": len(waits_s),
        "unanswered": len(waits_s) - len(answered_s),
        "memory_mb": most_bytes / 1e6,
        "cpu_ms_a_packet": 1000 * cpu_s / len(waits_s),
        "share_of_a_core": cpu_s / (rounds * every_s),
        "answer_p99_ms": 1000 * answered_s[len(answered_s) * 99 // 100],
    }


def _ingress_of(up: Child) -> psutil.Process:
    [ingress] = [p for p in psutil.Process(up.pid).children() if p.cmdline()[-1] == "ingress"]
    if hasattr(ingress, "cpu_affinity"):
        ingress.cpu_affinity(ingress.cpu_affinity()[:1])
    return ingress


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trackers", type=int, default=10_000)
    parser.add_argument("--every", type=float, default=10, metavar="SECONDS")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (args.trackers + 256, hard))
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        env = isolated(os.environ, folder) | {"CRASHCALL_TRACKER_PORT": str(port := free_port())}
        up = Child("up", crashcall("up"), env)
        stack.callback(up.stop, 30)
        up.start()
        up.wait_ready()
        with connect_sync(store_url(load_settings(environ=env))) as store:
            fleet = (Vehicle(vehicle_id=f"v{n}", device_id=_imei(n)) for n in range(args.trackers))
            registry.queue_vehicles(store, fleet)
        figures = asyncio.run(
            _measure(_ingress_of(up), port, args.trackers, args.every, args.rounds)
        )
    print(json.dumps({name: round(value, 2) for name, value in figures.items()}))
    return int(bool(figures["unanswered"]) or figures["connected"] < args.trackers)


if __name__ == "__main__":
    raise SystemExit(main())
