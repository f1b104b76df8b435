"""`crashcall connect`"""

import argparse
import asyncio
import json
import sys
import time

import segno

from crashcall_cli.embedded.servers import open_store_url
from crashcall_cli.main import add_config_argument
from crashcall_ingress.protocols import PROTOCOLS
from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import Settings, load_settings
from crashcall_schemas.base import utc
from crashcall_store.connecting import connect_device, revoke_devices
from crashcall_store.connection import Store, connect
from crashcall_store.devices import unknown_devices
from crashcall_store.records.devices import Setup


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("vehicle_id", nargs="?", metavar="VEHICLE_ID")
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("--kind", choices=PROTOCOLS)
    what.add_argument("--unknown", action="store_true", help="list the devices that were refused")
    parser.add_argument(
        "--device-id", type=str.strip, metavar="ID", help="an IMEI, or Traccar's identifier"
    )
    parser.add_argument("--revoke", action="store_true", help="cut off its devices of this kind")
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_config_argument(parser)


def run(args: argparse.Namespace) -> int:
    settings = load_settings(args.config)
    with open_store_url(settings) as url:
        asyncio.run(_run(args, settings, url))
    return 0


async def _run(args: argparse.Namespace, settings: Settings, url: str) -> None:
    async with connect(url) as store:
        if args.unknown:
            await _list_unknown(store, args.json)
        elif args.revoke:
            await _revoke(store, args)
        else:
            kind, now_s = PROTOCOLS[args.kind], time.time()
            setup = await connect_device(
                store, settings, kind, args.vehicle_id, args.device_id, now_s
            )
            print(setup.model_dump_json(exclude_none=True)) if args.json else _show(setup)


async def _list_unknown(store: Store, as_json: bool) -> None:
    refused = await unknown_devices(store)
    for device_id, heard_s in refused.items():
        heard = f"{utc(heard_s):%Y-%m-%dT%H:%M:%SZ}"
        print(
            json.dumps({"device_id": device_id, "heard": heard})
            if as_json
            else f"{heard}  {device_id}"
        )
    if not as_json:
        adopt = "Adopt one with: crashcall connect VEHICLE_ID --kind KIND --device-id ID"
        print(adopt if refused else "No unknown device has been refused lately.", file=sys.stderr)


async def _revoke(store: Store, args: argparse.Namespace) -> None:
    count = await revoke_devices(store, PROTOCOLS[args.kind], args.vehicle_id)
    if not count:
        raise UserError(f"{args.vehicle_id or 'the fleet'} has no {args.kind} device to revoke")
    print(json.dumps({"revoked": count}) if args.json else f"revoked {count}")


def _show(setup: Setup) -> None:
    if setup.device_id:
        print(f"{setup.vehicle_id} has the device id {setup.device_id}.")
    for number, step in enumerate(setup.steps, 1):
        print(f"{number}. {step}")
    if setup.qr:
        # Half blocks make it small enough to scan, where the terminal can show them.
        segno.make_qr(setup.qr).terminal(compact="utf" in (sys.stdout.encoding or "").lower())
    if setup.url:
        print("The address holds a secret, and is shown only this once.")
    for warning in setup.warnings:
        print(f"WARNING: {warning}", file=sys.stderr)
