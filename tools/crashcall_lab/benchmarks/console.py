"""Times a page of crashes as the history grows, and the lists and the map with a large fleet."""

import argparse
import contextlib
import json
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import httpx
import numpy as np
from playwright.sync_api import Page, sync_playwright

from crashcall_console.auth.tokens import create_token, sign_in_link
from crashcall_lab import town
from crashcall_lab.chromium import OFFLINE_ARGS
from crashcall_locator.roads.importing import import_roads
from crashcall_runtime.processes.children import Child, crashcall
from crashcall_runtime.processes.system import isolated
from crashcall_runtime.settings import Settings, load_settings
from crashcall_schemas.base import utc
from crashcall_schemas.events import CrashEvent, Location, TrackPoint
from crashcall_schemas.registry import Contact, Vehicle
from crashcall_store import keys
from crashcall_store.connection import SyncStore, connect_sync, store_url
from crashcall_store.records.positions import Sighting
from crashcall_store.registry import queue_contacts, queue_vehicles

Figures = dict[str, float]

_REQUESTS = 200
_LIST_REQUESTS = 21
_GESTURES = 30
_OPEN_CRASHES = 100

# Long tasks are those over 50 ms. An input lasts from the press to the next paint.
_WATCH = """() => {
  for (const [type, kept] of [["longtask", window.tasks = []], ["event", window.inputs = []]]) {
    new PerformanceObserver((list) => kept.push(...list.getEntries().map((e) => e.duration)))
      .observe({ type, durationThreshold: 16 });
  }
}"""
_SHOWS = "(id) => document.querySelector('.list td')?.textContent === id"


@contextlib.contextmanager
def _system(folder: Path) -> Iterator[Settings]:
    """A system of its own, so that no real store is filled and nobody is alerted."""
    env = isolated(os.environ, str(folder))
    town.write_map(folder / "town.osm")
    import_roads(folder / "town.osm", folder)
    up = Child("system", crashcall("up"), env)
    try:
        up.start()
        up.wait_ready()
        yield load_settings(environ=env)
    finally:
        up.stop(30)


def _scattered(count: int) -> list[list[float]]:
    spread = np.random.default_rng(1).normal(0, [0.01, 0.02], (count, 2))
    return list((town.CRASH_SITE + spread).tolist())


def _add_crashes(store: SyncStore, numbers: range, *indexes: str) -> None:
    """Straight into the record, past the event stream, so that no service takes them up."""
    pipe = store.pipeline(transaction=False)
    for number, (lat, lon) in zip(numbers, _scattered(len(numbers)), strict=True):
        crash = CrashEvent(
            crash_id=f"{number:016x}",
            vehicle_id=f"car-{number % 1000}",
            time=utc(time.time() - number * 60),
            severity="severe",
            status="notified" if keys.OPEN_CRASHES in indexes else "closed",
            location=Location(lat=lat, lon=lon),
            route=[(lat, lon)] * 10,
        )
        pipe.set(keys.crash(crash.crash_id), crash.model_dump_json())
        for index in indexes:
            pipe.zadd(index, {crash.crash_id: crash.time.timestamp()})
    pipe.execute()


def _add_vehicles(store: SyncStore, count: int) -> None:
    now, pipe = utc(time.time()), store.pipeline()
    queue_vehicles(pipe, (Vehicle(vehicle_id=f"car-{n}", plate=f"CC {n}") for n in range(count)))
    queue_contacts(
        pipe,
        (
            Contact(vehicle_id=f"car-{n}", role=role, name=f"{role} {n}", phone="+12025550100")
            for n in range(count)
            for role in ("driver", "family")
        ),
    )
    for number, (lat, lon) in enumerate(_scattered(count)):
        fix = TrackPoint(time=now, lat=lat, lon=lon, heading_deg=number % 360, speed_kmh=50)
        pipe.hset(keys.SIGHTINGS, f"car-{number}", Sighting(seen=now, fix=fix).model_dump_json())
    pipe.execute()


def _time_pages(api: httpx.Client, stored: int) -> Figures:
    """The median for the first page, and for the last full one."""
    last: dict[str, str | int] = {}
    for _ in range(stored // 900):
        last = {"cursor": api.get("/crashes", params=last | {"limit": 900}).json()["next_cursor"]}
    figures = {}
    for name, query in (("first", {}), ("last", last)):
        pages = [api.get("/crashes", params=query) for _ in range(_REQUESTS)]
        assert len(pages[0].json()["items"]) == 100
        median_s = np.median([page.elapsed.total_seconds() for page in pages])
        figures[f"{name}_page_of_{stored}_ms"] = float(median_s) * 1000
    return figures


def _time_lists(console: httpx.Client, vehicles: int) -> Figures:
    """Medians. The first list after a change reads the whole registry again."""

    def median_ms(path: str, change: bool = False) -> float:
        times_s = []
        for number in range(_LIST_REQUESTS):
            if change:
                console.patch("/vehicles/car-0", json={"driver": f"{number}"}).raise_for_status()
            times_s.append(console.get(path).raise_for_status().elapsed.total_seconds())
        return float(np.median(times_s)) * 1000

    return {
        "list_after_a_change_ms": median_ms("/vehicles", change=True),
        "last_page_of_vehicles_ms": median_ms(f"/vehicles?offset={vehicles}"),
        "search_of_vehicles_ms": median_ms("/vehicles?q=cc99"),
        "search_of_contacts_ms": median_ms("/contacts?q=family 99"),
        "vehicles_with_no_unit_ms": median_ms("/vehicles?only=no-unit"),
        "checklist_ms": median_ms("/checklist"),
    }


def _time_typing(page: Page, vehicles: int) -> Figures:
    """The median, from typing a plate until its row shows."""
    page.get_by_role("link", name="Vehicles").click()
    times_s = []
    for number in range(vehicles - _LIST_REQUESTS, vehicles):
        started_s = time.perf_counter()
        page.get_by_role("searchbox", name="Search").fill(f"cc{number}")
        page.wait_for_function(_SHOWS, arg=f"car-{number}")
        times_s.append(time.perf_counter() - started_s)
    return {"plate_typed_to_row_ms": float(np.median(times_s)) * 1000}


def _time_map(page: Page, link: str, vehicles: int) -> Figures:
    page.goto(link)
    page.get_by_role("button", name="Fleet").click()
    page.get_by_text(f"of {vehicles:,}").first.wait_for()
    page.evaluate(_WATCH)
    for number in range(_GESTURES):
        page.get_by_role("button", name=("Open", "Fleet")[number % 2]).first.click()
        page.get_by_role("application").press(("ArrowLeft", "-", "ArrowRight", "+")[number % 4])
        page.wait_for_timeout(700)
    return {
        "slowest_input_ms": page.evaluate("Math.max(16, ...inputs)"),
        "longest_task_ms": page.evaluate("Math.max(0, ...tasks)"),
        "tasks_over_50_ms": page.evaluate("tasks.length"),
    }


def _measure(settings: Settings, store: SyncStore, chromium: str, vehicles: int) -> Figures:
    secret = create_token(store, "benchmark")
    headers = {"Authorization": f"Bearer {secret}"}
    client = partial(httpx.Client, headers=headers, trust_env=False, timeout=60)
    figures: Figures = {}
    _add_crashes(store, range(_OPEN_CRASHES), keys.CRASHES, keys.OPEN_CRASHES)
    with client(base_url=f"{settings.console_url}/api/v1") as api:
        for numbers in (range(_OPEN_CRASHES, 1000), range(1000, 100_000)):
            _add_crashes(store, numbers, keys.CRASHES)
            figures |= _time_pages(api, numbers.stop)
    _add_vehicles(store, vehicles)
    with client(base_url=f"{settings.console_url}/page") as console:
        figures |= _time_lists(console, vehicles)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE_ARGS)
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        figures |= _time_map(page, sign_in_link(settings, secret), vehicles)
        return figures | _time_typing(page, vehicles)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vehicles", type=int, default=10_000)
    vehicles = parser.parse_args().vehicles
    if (chromium := shutil.which("chromium")) is None:
        parser.error("chromium is not on the PATH")
    with (
        tempfile.TemporaryDirectory() as folder,
        _system(Path(folder)) as settings,
        connect_sync(store_url(settings)) as store,
    ):
        figures = _measure(settings, store, chromium, vehicles)
    print(json.dumps({"vehicles": vehicles} | {k: round(v, 1) for k, v in figures.items()}))


if __name__ == "__main__":
    main()
