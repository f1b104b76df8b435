import argparse
import contextlib
import math
import os
import re
import sys
import tempfile
import time
from pathlib import Path
from typing import get_args

from rich.console import Console

from crashcall_cli.demo import participants
from crashcall_cli.demo.crews import Crews, all_have_arrived
from crashcall_cli.demo.devices import Devices
from crashcall_cli.demo.observer import Observer, describe
from crashcall_cli.demo.traffic import Traffic
from crashcall_cli.embedded.launch import start_services, with_servers
from crashcall_console.auth.tokens import create_token, sign_in_link
from crashcall_detector.vehicles.suspect_frames import TIMERS
from crashcall_files.recordings import read_recording
from crashcall_runtime.errors import UserError
from crashcall_runtime.ports import free_port, is_free
from crashcall_runtime.processes.system import System, isolated
from crashcall_runtime.service import stop_on_sigterm
from crashcall_schemas.registry import VehicleType
from crashcall_store import incidents, keys
from crashcall_store.connection import StoreError, SyncStore, connect_sync
from crashcall_store.crashes import parse_crash
from crashcall_store.records.positions import Sighting

_PORTS = {"CRASHCALL_MQTT_PORT": 1883, "CRASHCALL_HTTP_PORT": 8080}
_ALERTS_OUT_S = 60
_SORTING_S = 0.5
_TROUBLE = re.compile(r" (error|critical): |^Traceback|; starting it again$")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--exit", action="store_true", help="faster than real time; stop once help has arrived"
    )
    parser.add_argument("--recording", type=Path, metavar="FILE", help="drive this, not our crash")
    parser.add_argument("--vehicle", choices=get_args(VehicleType), default="car")
    parser.add_argument("--columns", metavar="NAMES", help="for a recording that has no header")


def run(args: argparse.Namespace) -> int:
    if args.recording:
        next(iter(read_recording(args.recording, args.columns)), None)  # fail before starting up
    stop_on_sigterm()
    print("Crashcall demo. Texts and calls go to a local sandbox and are NOT SENT.", flush=True)
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="crashcall-demo-"))
        system = stack.enter_context(with_servers(_environment(folder, args.exit), _show_trouble))
        store = stack.enter_context(connect_sync(system.store_url))
        participants.enrol(store, Path(folder), args.vehicle if args.recording else "car")
        link = sign_in_link(system.settings, create_token(store, "Demo operator"))
        start_services(system)
        devices = Devices(system)
        if not args.exit:
            print(f"Watch the map, and answer the phones, at\n  {link}")
            print(f"Open a driver's phone page, on this machine, at\n  {devices.phone_link}")
            print("Ctrl-C stops the demo.")
        console = Console(highlight=False, width=None if sys.stdout.isatty() else 500)
        observer = stack.enter_context(contextlib.closing(Observer(system, console)))
        traffic = Traffic(system, hurried=args.exit)
        stack.callback(traffic.stop)
        traffic.start(args.recording, args.vehicle, args.columns)
        print(f"{2 + len(participants.ROUTES)} vehicles are driving.", flush=True)
        _follow(system, store, traffic, devices, observer, until_done=args.exit)
        print(f"\n{_summary(observer)}")
    return 0


def _environment(folder: str, hurried: bool) -> dict[str, str]:
    env = isolated(os.environ, folder)
    for name, usual in _PORTS.items():
        if chosen := os.environ.get(name):
            env[name] = chosen
        elif not hurried and is_free(usual):
            env[name] = str(usual)
    return env | {
        "CRASHCALL_DEMO": "1",
        "CRASHCALL_TRACKER_PORT": str(free_port()),
        "CRASHCALL_COUNTDOWN_S": "2" if hurried else "30",
        "CRASHCALL_NOTIFIER_CRASHES_PER_VEHICLE": "1000",
    }


def _follow(
    system: System,
    store: SyncStore,
    traffic: Traffic,
    devices: Devices,
    observer: Observer,
    until_done: bool,
) -> None:
    give_up_s = report_s = 0.0
    crews, crashes = Crews(observer.phones, hurried=until_done), observer.crashes.values()
    while True:
        now_s = time.time()
        system.supervisor.restart_the_dead(time.monotonic())
        devices.drive(now_s)
        if now_s >= report_s:
            crews.answer(crashes, now_s)
            observer.report_crews(crews.reports(crashes, now_s))
            report_s = now_s + (0.2 if until_done else 2)
        if traffic.keep_going() or not give_up_s:
            give_up_s = now_s + _ALERTS_OUT_S
        elif until_done and all_have_arrived(crashes) and _alerts_are_out(store, observer):
            return observer.catch_up(math.inf)
        elif until_done and now_s > give_up_s:
            raise UserError(f"help had not been alerted, or had not arrived, in {_ALERTS_OUT_S} s")
        with contextlib.suppress(StoreError):
            if pressed := store.lpop(keys.DEMO_CRASHES):
                traffic.crash(pressed.decode(), _whereabouts(store, pressed))
                devices.crash(pressed.decode())
        observer.catch_up(now_s - _SORTING_S)
        time.sleep(0.1)


def _alerts_are_out(store: SyncStore, observer: Observer) -> bool:
    if store.zcard(TIMERS):
        return False
    for crash_id in map(bytes.decode, store.zrange(keys.CRASHES, 0, -1)):
        crash = parse_crash(store.get(keys.crash(crash_id)))
        if crash is None or crash != observer.crashes.get(crash_id):
            return False
        sends = incidents.parse_sends(store.hvals(incidents.sends_key(crash_id)))
        waiting = any(send.state in ("pending", "sending") for send in sends)
        if waiting or crash.status in ("detected", "located", "countdown", "confirmed"):
            return False
    return True


def _whereabouts(store: SyncStore, vehicle_id: bytes) -> tuple[float, float] | None:
    stored = store.hget(keys.SIGHTINGS, vehicle_id)
    fix = Sighting.model_validate_json(stored).fix if stored else None
    return (fix.lat, fix.lon) if fix else None


def _summary(observer: Observer) -> str:
    if not observer.crashes:
        return "The drive is over: no crash, and nobody was alerted."
    crashes = "; ".join(map(describe, observer.crashes.values()))
    calls = sum(sent["kind"] == "call" for sent in observer.phones.messages)
    texts = len(observer.phones.messages) - calls
    return f"The drive is over: {crashes}. Calls: {calls}, texts: {texts}, all NOT SENT (sandbox)."


def _show_trouble(name: str, line: str) -> None:
    if _TROUBLE.search(line):
        print(f"{name}: {line}", file=sys.stderr, flush=True)
