"""`crashcall replay`: the real gateway, with a recording for its sensors."""

import argparse
import math
import re
from pathlib import Path
from typing import get_args

from crashcall_cli.arguments import valid_id
from crashcall_cli.main import add_config_argument
from crashcall_files.recordings import read_recording
from crashcall_gateway.frames.lead_in import Mode
from crashcall_gateway.gateway import Gateway
from crashcall_gateway.replay import Replay
from crashcall_gateway.settings import gateway_settings
from crashcall_runtime.errors import UserError
from crashcall_runtime.logs import start_logging
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.settings import load_settings
from crashcall_schemas.block import Fix
from crashcall_schemas.limits import possible_fix
from crashcall_schemas.registry import UnitKind, VehicleType


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Otherwise argparse takes a southern position, such as -36.8,174.7, for an option.
    parser._negative_number_matcher = re.compile(r"^-\.?\d")
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--vehicle-id", type=valid_id, required=True, metavar="ID")
    parser.add_argument("--vehicle", choices=get_args(VehicleType), help="default: car")
    parser.add_argument("--unit", choices=get_args(UnitKind), help="default: fixed")
    parser.add_argument(
        "--speed",
        type=_amount,
        default=1,
        metavar="N",
        help="N times real time; 0 is as fast as the broker takes it (default: 1)",
    )
    parser.add_argument(
        "--at", type=_position, metavar="LAT,LON", help="for a recording that has no position"
    )
    parser.add_argument("--mode", choices=get_args(Mode), help="default: stream")
    parser.add_argument("--columns", metavar="NAMES", help="for a recording that has no header")
    parser.add_argument(
        "--wait",
        type=_amount,
        default=30,
        metavar="SECONDS",
        help="how long the broker or the detector may be silent (default: 30)",
    )
    parser.add_argument(
        "--modem",
        action="store_true",
        help="if the server does not answer, really text and call through [gateway.modem]",
    )
    add_config_argument(parser)


def run(args: argparse.Namespace) -> int:
    settings = load_settings(args.config)
    start_logging("replay", settings.log_json)
    own = gateway_settings(
        settings, vehicle_id=args.vehicle_id, vehicle=args.vehicle, unit=args.unit, mode=args.mode
    )
    if args.modem and not own.modem:
        raise UserError("--modem needs a [gateway.modem] table in the settings")
    if not args.modem:
        own = own.model_copy(update={"modem": None})
    broker, folder = Broker.of(settings), settings.data_dir / "replay"
    with Gateway(own, broker, folder, countdown_s=settings.countdown_s) as gateway:
        replay = Replay(gateway, args.speed, args.wait)
        replay.play(lambda: read_recording(args.file, args.columns), args.at)
    print(f"replayed {args.file} as {args.vehicle_id}: everything was delivered")
    return 0


def _amount(text: str) -> float:
    try:
        if 0 <= (value := float(text)) < math.inf:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError("must be a number, 0 or more")


def _position(text: str) -> Fix:
    try:
        lat, lon = map(float, text.split(","))
        if fix := possible_fix(lat, lon):
            return fix
    except ValueError:
        pass
    raise argparse.ArgumentTypeError("must be LAT,LON in degrees, such as 42.5063,1.5218")
