import argparse
import re

from crashcall_cli.main import add_config_argument
from crashcall_detector.runners.bridge import run_bridge
from crashcall_runtime.errors import UserError
from crashcall_runtime.logs import start_logging
from crashcall_runtime.service import run_until_stopped
from crashcall_runtime.settings import load_settings
from crashcall_schemas.base import ID_PATTERN, ID_RULE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--name", default="1", help="lasting and unique: the broker queues for it (default: 1)"
    )
    parser.add_argument("--share", metavar="GROUP", help="share the traffic with other bridges")
    add_config_argument(parser)


def run(args: argparse.Namespace) -> int:
    settings = load_settings(args.config)
    if not settings.kafka_url:
        raise UserError("the bridge needs CRASHCALL_KAFKA_URL, such as kafka://127.0.0.1:9092")
    for flag, value in (("--name", args.name), ("--share", args.share)):
        if value is not None and not re.fullmatch(ID_PATTERN, value):
            raise UserError(f"{flag} must be {ID_RULE}")
    start_logging("bridge", settings.log_json)
    run_until_stopped(run_bridge(settings, settings.kafka_url, args.name, args.share))
    return 0
