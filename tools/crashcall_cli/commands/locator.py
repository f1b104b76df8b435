"""`crashcall locator`."""

import argparse

from crashcall_cli.main import add_config_argument
from crashcall_locator.options import Options
from crashcall_locator.service import serve
from crashcall_runtime.logs import start_logging
from crashcall_runtime.service import run_until_stopped, wait_for_store
from crashcall_runtime.settings import load_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)


def run(args: argparse.Namespace) -> int:
    settings = load_settings(args.config)
    options = settings.section("locator", Options)
    start_logging("locator", settings.log_json)
    run_until_stopped(serve(settings, options, wait_for_store(settings)))
    return 0
