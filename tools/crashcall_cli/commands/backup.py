"""`crashcall backup`"""

import argparse
import contextlib
import sys
import time
from pathlib import Path
from typing import IO

from crashcall_cli.backups.archive import replacing, write_archive
from crashcall_cli.backups.snapshot import read_store
from crashcall_cli.embedded.servers import open_store
from crashcall_cli.main import add_config_argument
from crashcall_locator.roads.graph import graph_file
from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import load_settings
from crashcall_store.connection import embedded_url_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="the zip file to write, or - for standard output")
    add_config_argument(parser)


def run(args: argparse.Namespace) -> int:
    settings, now_s = load_settings(args.config), time.time()
    if not (settings.redis_url or embedded_url_file(settings.data_dir).exists()):
        # Starting one would give an empty backup that looks like a good one.
        raise UserError(
            f"there is no store in {settings.data_dir}: "
            "set CRASHCALL_DATA_DIR or CRASHCALL_REDIS_URL"
        )
    roads = graph_file(settings.data_dir)
    with _output(args.file) as output, open_store(settings) as store:
        count = write_archive(output, read_store(store, now_s), roads, now_s)
    graph = "the road graph" if roads.exists() else f"no road graph (none in {settings.data_dir})"
    print(f"saved {count} keys and {graph}", file=sys.stderr)
    return 0


def _output(name: str) -> contextlib.AbstractContextManager[IO[bytes]]:
    if name != "-":
        return replacing(Path(name))
    if sys.stdout.isatty():
        raise UserError("standard output is a terminal: redirect it, and give docker compose -T")
    return contextlib.nullcontext(sys.stdout.buffer)
