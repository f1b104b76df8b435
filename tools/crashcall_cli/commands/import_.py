"""`crashcall import`: loads or updates the registry."""

import argparse
from pathlib import Path
from typing import get_args

from crashcall_cli.main import add_config_argument
from crashcall_cli.servers import open_store
from crashcall_runtime import registry, registry_files
from crashcall_runtime.settings import load_settings
from crashcall_schemas.registry import ResponderKind


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("what", choices=["vehicles", "contacts", "responders"])
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--kind", choices=get_args(ResponderKind))
    parser.add_argument("--region")
    add_config_argument(parser)


def run(args: argparse.Namespace) -> int:
    with open_store(load_settings(args.config)) as store, store.pipeline() as pipe:
        if args.what == "vehicles":
            registry.queue_vehicles(pipe, registry_files.read_vehicles(args.file))
        elif args.what == "contacts":
            registry.queue_contacts(pipe, registry_files.read_contacts(args.file))
        else:
            registry.queue_responders(pipe, registry_files.read_responders(args.file, args.kind))
        pipe.execute()
    return 0
