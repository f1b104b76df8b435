"""`crashcall token`"""

import argparse
import json
import sys

from crashcall_cli.embedded.servers import open_store
from crashcall_cli.main import add_config_argument
from crashcall_console.auth.tokens import (
    Role,
    checked_name,
    create_token,
    list_tokens,
    revoke_token,
    sign_in_link,
)
from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import Settings, load_settings
from crashcall_store.connection import SyncStore


def add_arguments(parser: argparse.ArgumentParser) -> None:
    verbs = parser.add_subparsers(metavar="VERB", required=True)
    create = verbs.add_parser("create", help="make a token, and print it and its sign-in link")
    create.add_argument("name", type=_name, help="who holds it; actions are recorded under this")
    create.add_argument("--read-only", action="store_true", help="it may look, and not act")
    listing = verbs.add_parser("list", help="show each token's name, role and date")
    revoke = verbs.add_parser("revoke", help="end a token and its browser sessions")
    revoke.add_argument("name", type=_name)
    for verb, act in ((create, _create), (listing, _list), (revoke, _revoke)):
        add_config_argument(verb)
        verb.set_defaults(act=act)
    for verb in (create, listing):
        verb.add_argument("--json", action="store_true", help="print JSON Lines")


def run(args: argparse.Namespace) -> int:
    settings = load_settings(args.config)
    with open_store(settings) as store:
        args.act(args, settings, store)
    return 0


def _name(text: str) -> str:
    try:
        return checked_name(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _create(args: argparse.Namespace, settings: Settings, store: SyncStore) -> None:
    role: Role = "read-only" if args.read_only else "operator"
    secret = create_token(store, args.name, role)
    link = sign_in_link(settings, secret)
    if args.json:
        print(json.dumps({"name": args.name, "role": role, "token": secret, "link": link}))
    else:
        print(secret, flush=True)  # alone on standard output, for $(…)
        print(f"sign in (shown only once): {link}", file=sys.stderr)


def _list(args: argparse.Namespace, _settings: Settings, store: SyncStore) -> None:
    for token in list_tokens(store):
        line = f"{token.created:%Y-%m-%d}  {token.role:9}  {token.name}"
        print(token.model_dump_json() if args.json else line)


def _revoke(args: argparse.Namespace, _settings: Settings, store: SyncStore) -> None:
    if not revoke_token(store, args.name):
        raise UserError(f"no token is named {args.name}: see `crashcall token list`")
    print(f"revoked {args.name}")
