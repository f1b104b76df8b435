import argparse
import json
import logging
import sys
from dataclasses import asdict
from typing import get_args

from crashcall_cli.embedded.launch import with_servers
from crashcall_lab.chaos.run import Rule, run_chaos
from crashcall_runtime.errors import UserError
from crashcall_runtime.service import stop_on_sigterm


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--crashes", type=int, default=1000, metavar="N")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--without",
        choices=get_args(Rule),
        help="switch off a durability rule, and cause the fault that it guards against",
    )
    parser.add_argument("--json", action="store_true", help="print one line of JSON")


def run(args: argparse.Namespace) -> int:
    if args.crashes < 1:
        raise UserError("--crashes must be 1 or more")
    stop_on_sigterm()
    logging.getLogger("crashcall_gateway").setLevel(logging.ERROR)  # each would report each cut
    outcome = run_chaos(with_servers, args.crashes, args.seed, args.without, _progress)
    if args.json:
        print(json.dumps(asdict(outcome)))
    else:
        print(
            f"{outcome.crashes} crashes, {sum(outcome.faults.values())} faults: "
            f"{outcome.lost} lost, {outcome.wrong} with a wrong place or time; "
            f"{outcome.alerts} alerts, {outcome.duplicates} of them duplicates"
        )
    return 1 if outcome.lost or outcome.wrong else 0


def _progress(step: str) -> None:
    print(f"chaos: {step}", file=sys.stderr, flush=True)
