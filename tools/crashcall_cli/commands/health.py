"""`crashcall health`. Containers run it all day, so it imports no service."""

import argparse
import asyncio
import socket
import time

from crashcall_cli.main import add_config_argument
from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import Settings, load_settings
from crashcall_store import health, keys
from crashcall_store.connection import Store, StoreError, connect, store_url
from crashcall_store.outages import cause_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "service",
        nargs="?",
        choices=(*health.SERVICES, *health.OPTIONAL_SERVICES, "bridge", "console"),
        help="judge only this service, on this host or in this container",
    )
    add_config_argument(parser)


def run(args: argparse.Namespace) -> int:
    checks = asyncio.run(_check(load_settings(args.config), args.service))
    for check in checks:
        trouble = f". {check.trouble}" if check.state == "failing" else ""
        print(f"{check.name}: {check.state}{trouble}")
    return 1 if health.overall(checks) == "failing" else 0


async def _check(settings: Settings, service: str | None) -> list[health.Check]:
    try:
        async with connect(store_url(settings)) as store:
            if service:
                return [await _this_copy(store, service)]
            return await health.run_checks(store, settings, time.time())
    except UserError as error:
        return [health.Check("store", "failing", str(error))]
    except StoreError as error:
        return [health.Check("store", "failing", cause_of(error, settings.data_dir))]


async def _this_copy(store: Store, service: str) -> health.Check:
    await health.probe_write(store)  # or a full store would pass for a dead service
    alive = await store.exists(keys.alive(service, socket.gethostname()))
    trouble = f"No {service} on this host has reported lately."
    return health.Check(service, "ok" if alive else "failing", trouble)
