"""`crashcall probe`: what a sensor gives."""

import argparse
import contextlib
import json
import sys
import time
from collections.abc import Callable
from typing import Any

from pydantic import ValidationError

from crashcall_cli.main import add_config_argument
from crashcall_gateway.sensors import probes
from crashcall_gateway.settings import ModemSettings, MotionSettings, ObdSettings, PositionSettings
from crashcall_gateway.wire import cause_of
from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import Section, load_settings
from crashcall_schemas.base import explain

# Each kind's table in [gateway], its model and its probe.
KINDS: dict[str, tuple[str, type[Section], Callable[[Any], probes.Rows]]] = {
    "nmea": ("position", PositionSettings, probes.probe_nmea),
    "obd": ("obd", ObdSettings, probes.probe_obd),
    "imu": ("motion", MotionSettings, probes.probe_imu),
    "modem": ("modem", ModemSettings, probes.probe_modem),
}
_SILENT_S = 5.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument(
        "source",
        metavar="SOURCE",
        help="a serial port or tcp://HOST:PORT; for nmea also a log file or gpsd://HOST:PORT;"
        " for imu also iio:NAME",
    )
    parser.add_argument("--baud", type=int, metavar="N")
    parser.add_argument(
        "--count",
        type=int,
        metavar="N",
        help="stop after N lines; 0 is never (default: 1 for obd and modem, otherwise 0)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON Lines")
    add_config_argument(parser)


def run(args: argparse.Namespace) -> int:
    count = int(args.kind in ("obd", "modem")) if args.count is None else args.count
    if count < 0:
        raise UserError("--count must be 0 or more")
    rows = KINDS[args.kind][2](_settings(args))
    try:
        with contextlib.closing(rows):
            shown = _show(rows, count, args.json)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise UserError(f"{args.source}: {cause_of(error)}") from None
    if not shown:
        print(f"{args.source}: no valid fix", file=sys.stderr)
    return 0


def _settings(args: argparse.Namespace) -> Section:
    """The rest, such as the airbag request, is as the gateway would have it."""
    name, model, _ = KINDS[args.kind]
    table = load_settings(args.config).sections["gateway"].get(name, {})
    given = {"source": args.source} | ({} if args.baud is None else {"baud": args.baud})
    try:
        return model.model_validate(table | given if isinstance(table, dict) else table)
    except ValidationError as error:
        raise UserError(f"bad setting for [gateway.{name}]: {explain(error)}") from None


def _show(rows: probes.Rows, count: int, as_json: bool) -> int:
    shown, heard_s, complaints = 0, time.monotonic(), set()
    for row in rows:
        if row:
            heard_s = time.monotonic()
        elif time.monotonic() - heard_s > _SILENT_S:
            row = "nothing can be read yet; are the port and the baud rate right?"
        if isinstance(row, dict):
            print(json.dumps(row) if as_json else _as_line(row), flush=True)
            if (shown := shown + 1) == count:
                break
        elif row and row not in complaints:
            complaints.add(row)
            print(row, file=sys.stderr)
    return shown


def _as_line(row: probes.Row) -> str:
    return "  ".join(f"{name} {_as_word(value)}" for name, value in row.items())


def _as_word(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(_as_word, value)) or "none"
    return "unknown" if value is None else str(value)
