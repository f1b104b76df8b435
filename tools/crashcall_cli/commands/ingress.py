"""`crashcall ingress`"""

import argparse

from crashcall_cli.main import add_config_argument
from crashcall_ingress.service import serve
from crashcall_runtime.logs import start_logging
from crashcall_runtime.service import run_until_stopped
from crashcall_runtime.settings import load_settings
from crashcall_store.connection import wait_for_store


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)


def run(args: argparse.Namespace) -> int:
    settings = load_settings(args.config)
    start_logging("ingress", settings.log_json)
    run_until_stopped(serve(settings, wait_for_store(settings)))
    return 0
