import argparse
import json
import logging
import sys
from dataclasses import asdict
from typing import get_args

from crashcall_cli.embedded.launch import with_servers
from crashcall_lab.chaos.plan import Rule
from crashcall_lab.chaos.run import run_chaos
from crashcall_runtime.errors import UserError
from crashcall_runtime.service import stop_on_sigterm


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--crashes", type=int, default=1000, metavar="N")
    parser.add_argument(
        "--per-fault", type=int, default=10, metavar="N", help="crashes for each (default: 10)"
    )
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--without",
        choices=get_args(Rule),
        help="switch off a durability rule, and cause the fault that it guards against",
    )
    parser.add_argument("--json", action="store_true", help="print one line of JSON")


def run(args: argparse.Namespace) -> int:
    for flag, value in (("--crashes", args.crashes), ("--per-fault", args.per_fault)):
        if value < 1:
            raise UserError(f"{flag} must be 1 or more")
    stop_on_sigterm()
    logging.getLogger("crashcall_gateway").setLevel(logging.ERROR)  # each would report each cut
    outcome = run_chaos(
        with_servers, args.crashes, args.seed, args.without, _progress, args.per_fault
    )
    print(json.dumps(asdict(outcome)) if args.json else outcome)
    return 1 if outcome.lost or outcome.wrong or outcome.harmless else 0


def _progress(step: str) -> None:
    print(f"chaos: {step}", file=sys.stderr, flush=True)
