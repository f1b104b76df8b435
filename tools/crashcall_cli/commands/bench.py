import argparse
import json
import sys

from crashcall_cli.embedded.launch import with_servers
from crashcall_lab.benchmarks.load.run import FULL, QUICK, Bench
from crashcall_runtime.service import stop_on_sigterm


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quick", action="store_true", help="a rough reading in a minute")
    parser.add_argument("--json", action="store_true", help="print one line of JSON")


def run(args: argparse.Namespace) -> int:
    stop_on_sigterm()
    figures = Bench(with_servers, QUICK if args.quick else FULL, _progress).run()
    if args.json:
        print(json.dumps(figures))
    else:
        for name, value in figures.items():
            print(f"{name:32}{'not measured' if value is None else f'{value:,}':>14}")
    return 1 if figures["lost"] else 0


def _progress(step: str) -> None:
    print(f"bench: {step}", file=sys.stderr, flush=True)
