"""`crashcall train`: fits the ELM and saves it as JSON."""

import argparse
import json
from pathlib import Path

import numpy as np

from crashcall_cli.lab_options import bounded, with_progress
from crashcall_detection.methods.elm_model import ACTIVATIONS, MAX_NEURONS, Network
from crashcall_lab import training
from crashcall_lab.evaluation.index import read_index
from crashcall_lab.evaluation.simulated import training_drives
from crashcall_lab.wording import markdown_table, printable
from crashcall_runtime.errors import UserError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "index", nargs="?", type=Path, metavar="INDEX", help="recordings (default: simulated rides)"
    )
    parser.add_argument(
        "--out", type=Path, default=Path("elm.json"), metavar="FILE", help="(default: elm.json)"
    )
    parser.add_argument(
        "--activation", choices=ACTIVATIONS, help="(default: train all four and save the best)"
    )
    parser.add_argument(
        "--hidden", type=bounded(int, 1, MAX_NEURONS), default=3, help="neurons (default: 3)"
    )
    parser.add_argument(
        "--draws",
        type=bounded(int, 1, 100_000),
        default=300,
        help="random hidden layers to try (default: 300)",
    )
    parser.add_argument("--seed", type=bounded(int, 0, 2**32), default=0, help="(default: 0)")
    parser.add_argument("--json", action="store_true", help="print a JSON line an activation")


def run(args: argparse.Namespace) -> int:
    if not args.out.parent.is_dir():
        raise UserError(f"cannot write {args.out}: there is no folder {args.out.parent}")
    results = _train(args)
    best = min(results, key=lambda result: result.training_loss)
    args.out.write_text(best.model.model_dump_json(indent=1) + "\n")
    rows = [
        {
            "activation": result.model.activation,
            "accident_right": result.accident_right,
            "normal_right": result.normal_right,
            "saved": str(args.out) if result is best else None,
        }
        for result in results
    ]
    if args.json:
        print("\n".join(map(json.dumps, rows)))
    else:
        head = ("activation", "accident samples right", "normal samples right", "saved as")
        print(markdown_table([head, *([_cell(value) for value in row.values()] for row in rows)]))
        print(f"Tested on one drive in {training.HELD_OUT_ONE_IN}, kept out of the training.")
    return 0


def _train(args: argparse.Namespace) -> list[training.Trained]:
    drives = read_index(args.index) if args.index else training_drives()
    drives = [drive for drive in drives if drive.expect != "either"]
    rng = np.random.default_rng(args.seed)
    examples = [training.examples_of(drive, rng) for drive in with_progress(drives, "reading")]
    fit, held = training.hold_out(examples, rng)
    results = []
    for activation in [args.activation] if args.activation else ACTIVATIONS:
        rng = np.random.default_rng(args.seed)
        draws = with_progress(range(args.draws), activation)
        candidates = (Network.random(activation, args.hidden, rng) for _ in draws)
        results.append(training.train(fit, held, candidates))
    return results


def _cell(value: object) -> str:
    return f"{value:.1%}" if isinstance(value, float) else printable(str(value or "-"))
