"""`crashcall restore`"""

import argparse
import contextlib
import shutil
import sys
import tempfile
from collections.abc import Iterator
from typing import IO

from crashcall_cli.backups.archive import Archive, replacing
from crashcall_cli.backups.snapshot import load_store, require_empty
from crashcall_cli.embedded.servers import open_store
from crashcall_cli.main import add_config_argument
from crashcall_locator.roads.graph import graph_file
from crashcall_runtime.settings import load_settings
from crashcall_store import keys


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="from `crashcall backup`, or - for standard input")
    add_config_argument(parser)


def run(args: argparse.Namespace) -> int:
    settings = load_settings(args.config)
    with contextlib.ExitStack() as stack:
        name = "the input" if args.file == "-" else args.file
        archive = Archive(stack.enter_context(_input(args.file)), name)
        store = stack.enter_context(open_store(settings))
        require_empty(store)
        if archive.manifest.has_roads:
            settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            archive.copy_roads(stack.enter_context(replacing(graph_file(settings.data_dir))))
        count = load_store(store, archive.records())
        still_open = store.zcard(keys.OPEN_CRASHES)
    graph = " and the road graph" if archive.manifest.has_roads else ""
    print(f"restored {count} keys{graph}, as of {archive.manifest.created:%Y-%m-%d %H:%M:%S} UTC")
    if still_open:
        print(f"open crashes: {still_open}; their alerts resume when the notifier starts")
    return 0


@contextlib.contextmanager
def _input(name: str) -> Iterator[IO[bytes]]:
    if name != "-":
        with open(name, "rb") as file:
            yield file
        return
    with tempfile.TemporaryFile() as copy:  # a zip is read from its end
        shutil.copyfileobj(sys.stdin.buffer, copy)
        yield copy
