"""`crashcall enrol`"""

import argparse
import json
import sys
from urllib.parse import quote

from crashcall_cli.deployment import accounts
from crashcall_cli.deployment.accounts import Account
from crashcall_cli.deployment.certificates import describe_broker
from crashcall_cli.deployment.folder import Deployment, add_dir_argument, read_variables
from crashcall_runtime.errors import UserError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", choices=accounts.KINDS)
    parser.add_argument(
        "names", nargs="+", metavar="NAME", help="a vehicle_id, a responder_id, or any name"
    )
    change = parser.add_mutually_exclusive_group()
    change.add_argument("--renew", action="store_true", help="replace an account's password")
    change.add_argument("--revoke", action="store_true", help="remove the account")
    parser.add_argument("--json", action="store_true", help="print JSON Lines")
    add_dir_argument(parser)


def run(args: argparse.Namespace) -> int:
    deployment = Deployment(args.dir)
    if not deployment.passwords.exists():
        raise UserError(f"there are no secrets in {deployment.secrets}: run `crashcall secrets`")
    chosen = [Account(args.kind, name) for name in dict.fromkeys(args.names)]
    passwords = {} if args.revoke else {account: accounts.new_password() for account in chosen}
    address = _broker_address(deployment)
    with deployment.locked():
        hashes = accounts.read_accounts(deployment)
        for account in chosen:
            _check(account, bool(hashes.pop(account.username, None)), args.renew or args.revoke)
        hashes |= {a.username: accounts.hashed(password) for a, password in passwords.items()}
        accounts.write_accounts(deployment, hashes)
    for account, password in passwords.items():
        _show(account, password, address, str(deployment.ca_certificate.resolve()), args.json)
    done = "revoked" if args.revoke else "passwords are shown only once"
    print(f"{done}; a running broker follows within seconds", file=sys.stderr)
    return 0


def _check(account: Account, enrolled: bool, should_be: bool) -> None:
    who = f"{account.kind} {account.name}"
    if enrolled and not should_be:
        raise UserError(f"{who} is already enrolled: --renew replaces its password")
    if should_be and not enrolled:
        raise UserError(f"{who} is not enrolled")


def _broker_address(deployment: Deployment) -> str:
    host = describe_broker(deployment)[0][0]
    port = read_variables(deployment.env_file).get("BROKER_PORT") or 8883
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _show(account: Account, password: str, address: str, ca_file: str, as_json: bool) -> None:
    url = f"mqtts://{quote(account.username)}:{password}@{address}"
    if as_json:
        who = {"kind": account.kind, "name": account.name, "username": account.username}
        print(json.dumps(who | {"password": password, "url": url, "ca_file": ca_file}))
    else:
        print(f"# {account.kind} {account.name}: user {account.username}, password {password}")
        print(f"CRASHCALL_MQTT_URL={url}\nCRASHCALL_MQTT_CA_FILE={ca_file}")
