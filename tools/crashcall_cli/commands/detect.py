"""`crashcall detect`: the crashes in recordings, found by the code that runs live."""

import argparse
import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import get_args

from crashcall_cli.lab_options import ALGORITHMS, add_tuning_arguments, bounded, tuning_of
from crashcall_detection.findings import Profile, Verdict
from crashcall_files.recordings import read_recording
from crashcall_lab.offline import Findings
from crashcall_lab.wording import describe, printable
from crashcall_runtime.errors import UserError
from crashcall_schemas.limits import MAX_SPEED_KMH
from crashcall_schemas.registry import Axis, UnitKind, VehicleType


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a recording or phyphox folder")
    parser.add_argument("--vehicle", choices=get_args(VehicleType), default="car")
    parser.add_argument(
        "--unit",
        choices=get_args(UnitKind),
        default="fixed",
        help="phone: one that may be loose, handled or carried (default: fixed)",
    )
    parser.add_argument(
        "--algorithm",
        choices=ALGORITHMS,
        default="fusion",
        metavar="NAME",
        help=f"one of {', '.join(ALGORITHMS)} (default: fusion)",
    )
    parser.add_argument("--json", action="store_true", help="print a JSON line for each crash")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw each crash")
    parser.add_argument(
        "--columns",
        metavar="NAMES",
        help="the columns of a file with no header, such as ax_g,ay_g,az_g,time_ms",
    )
    parser.add_argument(
        "--forward",
        choices=get_args(Axis),
        metavar="AXIS",
        help="the unit's forward axis, written as in --forward=-y (default: learned)",
    )
    parser.add_argument(
        "--speed-limit",
        type=bounded(float, 1, MAX_SPEED_KMH),
        metavar="KMH",
        help="warn of driving above this speed",
    )
    add_tuning_arguments(parser)


def run(args: argparse.Namespace) -> int:
    algorithms = (args.algorithm,)
    profile = Profile(
        args.vehicle, args.speed_limit, args.forward, algorithms, tuning_of(args), args.unit
    )
    if args.plot:
        from crashcall_lab import plot  # matplotlib is slow to load, and not in the bare install

        plot.check(args.plot, args.files)
    found = [(file, _detect(file, profile, args)) for file in args.files]
    read = [(file, crashes) for file, crashes in found if crashes is not None]
    if args.plot and read:
        plot.draw(args.plot, read, args.columns, args.algorithm)
    return 0 if len(read) == len(found) else 2


def _detect(file: str, profile: Profile, args: argparse.Namespace) -> list[Verdict] | None:
    """Prints the file's crashes. None if it could not be read to its end."""
    findings, fault = Findings(profile), None
    try:
        findings.read(read_recording(file, args.columns))
    except UserError as error:
        fault = str(error) if str(Path(file)) in str(error) else f"{file}: {error}"
    except OSError as error:
        fault = f"{file}: {error.strerror}"
    for crash in findings.crashes:
        print(_as_json(file, crash) if args.json else describe(file, crash))
    for warning in findings.warnings:
        line = printable(f"{file}: at {warning.time_s:.2f} s: {warning.text}")
        print(line, file=sys.stderr if args.json else sys.stdout)
    if not (fault or findings.crashes or args.json):
        print(printable(f"{file}: no crash"))
    sys.stdout.flush()
    if fault:
        print(printable(f"crashcall: {fault}"), file=sys.stderr)
    return None if fault else findings.crashes


def _as_json(file: str, crash: Verdict) -> str:
    fields = {
        name: round(value, 4 if name.endswith("_s") else 1) if isinstance(value, float) else value
        for name, value in asdict(crash).items()
    }
    return json.dumps({"file": file, "time_s": fields.pop("impact_s")} | fields)
