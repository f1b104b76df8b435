"""`crashcall calibrate`: a motion sensor's bias and mounting."""

import argparse
import contextlib
import re
from typing import get_args

from crashcall_cli.main import add_config_argument
from crashcall_gateway.frames import mounting
from crashcall_gateway.sensors.calibration import calibrate
from crashcall_gateway.sensors.drivers import read_motion
from crashcall_gateway.settings import gateway_settings
from crashcall_gateway.uplink.spool import write_durably
from crashcall_gateway.wire import cause_of
from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import load_settings
from crashcall_schemas.registry import Axis


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser._negative_number_matcher = re.compile(r"^-[xyz]$")  # a value, and not an option
    parser.add_argument(
        "--forward",
        choices=get_args(Axis),
        help="the sensor's axis that points forward, which saves driving off",
    )
    add_config_argument(parser)


def run(args: argparse.Namespace) -> int:
    settings = load_settings(args.config)
    own = gateway_settings(settings)
    if not own.motion:
        raise UserError("there is no motion sensor to calibrate: set source in [gateway.motion]")
    file = own.folder(settings.data_dir) / mounting.FILE
    file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        with contextlib.closing(read_motion(own.motion)) as readings:
            found = calibrate(readings, args.forward, lambda step: print(step, flush=True))
    except OSError as error:
        raise UserError(f"{own.motion.source}: {cause_of(error)}") from None
    try:
        write_durably(file, found.model_dump_json().encode())
    except OSError as error:
        raise UserError(f"cannot save {file}: {cause_of(error)}") from None
    print(f"forward {found.axes[0]}, up {found.axes[2]}")
    print(f"bias {found.accel_bias_g} g, {found.gyro_bias_dps} degrees a second")
    print(f"Saved in {file}. The gateway uses it from its next start.")
    return 0
