"""`crashcall sandbox`"""

import argparse
import asyncio

from crashcall_runtime.errors import UserError
from crashcall_runtime.ports import require_free
from crashcall_runtime.service import announce_ready, run_until_stopped
from crashcall_sandbox.server import serving


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=8099, help="on loopback (default: 8099)")


def run(args: argparse.Namespace) -> int:
    if not 1 <= args.port <= 65535:
        raise UserError("--port must be from 1 to 65535")
    require_free(args.port, "--port")
    run_until_stopped(_serve(args.port))
    return 0


async def _serve(port: int) -> None:
    async with serving(port):
        announce_ready("sandbox")
        await asyncio.Event().wait()
