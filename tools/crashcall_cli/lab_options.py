"""What `detect`, `evaluate` and `train` share."""

import argparse
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar, get_args

from crashcall_cli.main import add_config_argument
from crashcall_detector.settings import load_tuning
from crashcall_runtime.settings import load_settings
from crashcall_schemas.registry import Algorithm

T = TypeVar("T")

ALGORITHMS: tuple[Algorithm, ...] = get_args(Algorithm)


def add_tuning_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model", type=Path, metavar="FILE", help="an ELM from `crashcall train`, for `elm`"
    )
    add_config_argument(parser)


def tuning_of(args: argparse.Namespace) -> tuple[object, ...]:
    return load_tuning(load_settings(args.config), args.model)


def bounded(kind: type[float], lowest: float, highest: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        value = kind(text)
        if not lowest <= value <= highest:
            raise argparse.ArgumentTypeError(f"must be from {lowest:,} to {highest:,}")
        return value

    return number


def with_progress(items: Sequence[T], doing: str) -> Iterable[T]:
    """Shows a bar on standard error, if that is a terminal."""
    from rich.console import Console  # `detect` shows none, and should start fast
    from rich.progress import track

    console = Console(stderr=True)
    return track(items, doing, console=console, transient=True) if console.is_terminal else items
