"""`crashcall gateway`: the unit in a vehicle."""

import argparse
import contextlib
import logging
import signal
import sys

from crashcall_cli.main import add_config_argument
from crashcall_gateway.gateway import Gateway
from crashcall_gateway.settings import gateway_settings
from crashcall_gateway.unit import Unit
from crashcall_runtime.logs import start_logging
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.settings import load_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)
    parser.add_argument("--vehicle-id", metavar="ID", help="instead of the one in the settings")


def run(args: argparse.Namespace) -> int:
    settings = load_settings(args.config)
    own = gateway_settings(settings, vehicle_id=args.vehicle_id)
    start_logging("gateway", settings.log_json)
    broker, countdown_s = Broker.of(settings), settings.countdown_s
    with Gateway(own, broker, settings.data_dir, countdown_s=countdown_s, resume=True) as gateway:
        unit = Unit(gateway)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: unit.stop())
        print("ready: gateway", flush=True)
        with _display(unit):
            unit.run()
    return 0


def _display(unit: Unit) -> contextlib.AbstractContextManager[None]:
    if not sys.stdout.isatty():
        return contextlib.nullcontext()
    from crashcall_gateway.cab.terminal import terminal  # a unit with no screen saves the memory

    if sys.stderr.isatty():
        logging.disable()  # the display shows every fault, and log lines would tear it
    return terminal(lambda: unit.view, unit.press)
