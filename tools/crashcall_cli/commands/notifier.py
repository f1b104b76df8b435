"""`crashcall notifier`"""

import argparse
import contextlib

from crashcall_cli.main import add_config_argument
from crashcall_notifier.service import Service
from crashcall_runtime.logs import start_logging
from crashcall_runtime.ports import free_port
from crashcall_runtime.service import run_until_stopped
from crashcall_runtime.settings import load_settings
from crashcall_sandbox.server import serving
from crashcall_store.connection import wait_for_store


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)


def run(args: argparse.Namespace) -> int:
    settings, sandbox_port = load_settings(args.config), None
    start_logging("notifier", settings.log_json)
    if not (settings.twilio_account_sid or settings.twilio_base_url):
        sandbox_port = free_port()
        # No credentials, and so no callbacks: a console would have nothing to check them by.
        url = f"http://127.0.0.1:{sandbox_port}"
        settings = settings.model_copy(update={"sandbox": True, "twilio_base_url": url})
    service = Service(settings)
    run_until_stopped(_serve(service, wait_for_store(settings), sandbox_port))
    return 0


async def _serve(service: Service, store_url: str, sandbox_port: int | None) -> None:
    async with serving(sandbox_port) if sandbox_port else contextlib.nullcontext():
        await service.serve(store_url)
