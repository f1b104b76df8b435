"""`crashcall test`"""

import argparse
import asyncio
import sys
import time

from crashcall_cli.arguments import valid_id
from crashcall_cli.embedded.servers import open_store_url
from crashcall_cli.main import add_config_argument
from crashcall_console.setup.test_calls import raise_test_call
from crashcall_runtime.settings import Settings, load_settings
from crashcall_store.alerting import only_sandbox, read_alerting
from crashcall_store.connection import Store, connect
from crashcall_store.incidents import get_sends
from crashcall_store.records.incidents import Send

_PATIENCE_S = 30
_UNDER_WAY = ("pending", "sending")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("vehicle_id", type=valid_id, metavar="VEHICLE_ID")
    add_config_argument(parser)


def run(args: argparse.Namespace) -> int:
    settings = load_settings(args.config)
    with open_store_url(settings) as url:
        return asyncio.run(_test(settings, url, args.vehicle_id))


async def _test(settings: Settings, url: str, vehicle_id: str) -> int:
    async with connect(url) as store:
        crash = await raise_test_call(store, settings, vehicle_id, "the command line", time.time())
        print(f"test call: {settings.console_url}/#crash/{crash.crash_id}", flush=True)
        sends = await _once_sent(store, crash.crash_id)
        sandbox = only_sandbox(await read_alerting(store), settings)
    for send in sends:
        print(_described(send, sandbox))
    if not sends:
        print("nothing was sent: `crashcall check` may say why", file=sys.stderr)
    return int(not sends or any(send.state in ("failed", *_UNDER_WAY) for send in sends))


async def _once_sent(store: Store, crash_id: str) -> list[Send]:
    """Its sends once none is under way, or as they are when patience runs out."""
    deadline_s = time.monotonic() + _PATIENCE_S
    while True:
        sends = [send for send in await get_sends(store, crash_id) if send.purpose == "test"]
        settled = sends and not any(send.state in _UNDER_WAY for send in sends)
        if settled or time.monotonic() > deadline_s:
            return sends
        await asyncio.sleep(0.2)


def _described(send: Send, sandbox: bool) -> str:
    pretended = sandbox and send.channel in ("sms", "voice")
    fate = "NOT SENT, as it went to the sandbox" if pretended else send.state
    cause = f": {send.error}" if send.error else ""
    return f"{send.channel} to {send.to.label}: {fate}{cause}"
