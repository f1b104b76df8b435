"""`crashcall msd decode`: shows an eCall minimum set of data as JSON."""

import argparse

from crashcall_files.exports.msd import decode_hex
from crashcall_runtime.errors import UserError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", choices=["decode"])
    parser.add_argument("hex", nargs="+", metavar="HEX", help="an MSD of version 2 or 3")
    parser.add_argument("--json", action="store_true", help="the output is JSON either way")


def run(args: argparse.Namespace) -> int:
    try:
        msd = decode_hex("".join(args.hex))
    except ValueError as error:
        raise UserError(str(error)) from None
    print(msd.model_dump_json())
    return 0
