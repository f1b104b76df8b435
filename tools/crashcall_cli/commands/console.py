"""`crashcall console`"""

import argparse

from crashcall_cli.main import add_config_argument
from crashcall_console import service
from crashcall_ingress.intake import Intake
from crashcall_ingress.web import Web
from crashcall_runtime.logs import start_logging
from crashcall_runtime.settings import load_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)


def run(args: argparse.Namespace) -> int:
    settings = load_settings(args.config)
    start_logging("console", settings.log_json)
    service.run(settings, lambda store: Web(Intake(store, settings, "console")))
    return 0
