"""`crashcall evaluate`: the algorithms side by side, on recordings or on simulated drives."""

import argparse
import sys
from pathlib import Path

from crashcall_cli.lab_options import (
    ALGORITHMS,
    add_tuning_arguments,
    bounded,
    tuning_of,
    with_progress,
)
from crashcall_lab.evaluation import report
from crashcall_lab.evaluation.index import read_index
from crashcall_lab.evaluation.scores import Comparison
from crashcall_lab.evaluation.simulated import MAX_SEEDS, long_drives, scenario_drives
from crashcall_lab.wording import printable
from crashcall_runtime.errors import UserError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "index", nargs="?", type=Path, metavar="INDEX", help="recordings and their right answers"
    )
    parser.add_argument(
        "--algorithm",
        action="append",
        choices=ALGORITHMS,
        metavar="NAME",
        help=f"any of {', '.join(ALGORITHMS)}; can be repeated (default: all)",
    )
    parser.add_argument(
        "--seeds",
        type=bounded(int, 0, MAX_SEEDS),
        help="runs of each simulated scenario (default: 3, or none with an INDEX)",
    )
    parser.add_argument(
        "--hours",
        type=bounded(float, 0, 100_000),
        help="of simulated hard driving (default: 1, or none with an INDEX)",
    )
    parser.add_argument("--json", action="store_true", help="print a JSON line for each row")
    add_tuning_arguments(parser)


def run(args: argparse.Namespace) -> int:
    comparison = Comparison(list(dict.fromkeys(args.algorithm or ALGORITHMS)), tuning_of(args))
    seeds, hours = (0, 0) if args.index else (3, 1)
    drives = [
        *(read_index(args.index) if args.index else []),
        *scenario_drives(seeds if args.seeds is None else args.seeds),
        *long_drives(hours if args.hours is None else args.hours),
    ]
    if not (drives := [drive for drive in drives if drive.expect != "either"]):
        raise UserError("there is nothing to score")
    status = 0
    for drive in with_progress(drives, "scoring"):
        try:
            comparison.run(drive)
        except UserError as error:
            print(printable(f"crashcall: {drive.name} is not scored: {error}"), file=sys.stderr)
            status = 2
    scores = [score for score in comparison.scores if score.cases or score.trained_on]
    for line in map(report.as_json, scores) if args.json else report.as_text(scores):
        print(line)
    return status
