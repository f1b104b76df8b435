"""`crashcall secrets`"""

import argparse
import re
from datetime import UTC, datetime

from crashcall_cli.deployment import accounts, certificates
from crashcall_cli.deployment.folder import (
    Deployment,
    add_dir_argument,
    read_variables,
    set_variables,
)
from crashcall_runtime.errors import UserError

_VARIABLES = ("BROKER_PASSWORD", "REDIS_PASSWORD", "BRIDGE_GROUP")
_LOOPBACK = ("localhost", "127.0.0.1")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--host",
        action="append",
        default=[],
        help="the name or address by which vehicles reach the broker; repeat it for several. "
        "Issues a new certificate, which enrolled units already trust",
    )
    parser.add_argument(
        "--https",
        metavar="HOST",
        help="have Compose serve the console at https://HOST, and get its certificate",
    )
    add_dir_argument(parser)


def run(args: argparse.Namespace) -> int:
    """Makes only what is missing: new passwords or a new CA would lock the fleet out."""
    deployment, now = Deployment(args.dir), datetime.now(UTC)
    hosts = list(dict.fromkeys(map(certificates.host_entry, [*args.host, *_LOOPBACK])))
    web_host = None if args.https is None else _web_host(args.https)
    for folder in (deployment.secrets, deployment.broker):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with deployment.locked():
        _make_passwords(deployment)
        if web_host:
            _serve_https(deployment, web_host)
        new_authority = not (deployment.ca_certificate.exists() or deployment.ca_key.exists())
        if new_authority:
            certificates.create_authority(deployment, now)
        if new_authority or args.host or not deployment.server_pem.exists():
            certificates.issue_for_broker(deployment, hosts, now)
    names, until = certificates.describe_broker(deployment)
    print(f"passwords: {deployment.env_file}")
    print(f"broker's certificate: for {', '.join(names)}, until {until:%Y-%m-%d}")
    print(f"CA certificate, for every client: {deployment.ca_certificate}")
    if web_host:
        print(f"console: https://{web_host}, once ports 80 and 443 of that name reach this host")
    if not read_variables(deployment.env_file).get("TWILIO_ACCOUNT_SID"):
        print(f"NOBODY WILL BE ALERTED until {deployment.env_file} has your Twilio credentials")
    return 0


def _web_host(given: str) -> str:
    name = certificates.host_entry(given.removeprefix("https://").removesuffix("/"), "--https")
    if not isinstance(name.value, str):
        raise UserError("--https needs a host name: a certificate is not given for an address")
    return name.value


def _serve_https(deployment: Deployment, host: str) -> None:
    profiles = read_variables(deployment.env_file).get("COMPOSE_PROFILES", "")
    wanted = dict.fromkeys([*profiles.replace(",", " ").split(), "https"])
    variables = {
        "HTTPS_HOST": host,
        "COMPOSE_PROFILES": ",".join(wanted),
        "CRASHCALL_PUBLIC_URL": f"https://{host}",
    }
    set_variables(deployment.env_file, variables)


def _make_passwords(deployment: Deployment) -> None:
    variables = read_variables(deployment.env_file)
    missing = {name: accounts.new_password() for name in _VARIABLES if not variables.get(name)}
    variables |= missing
    for name in _VARIABLES:
        if not re.fullmatch(r"[A-Za-z0-9_-]{16,}", variables[name]):  # they go into URLs unquoted
            raise UserError(
                f"{name} in {deployment.env_file} must be 16 or more letters, digits, _ or -: "
                "delete the line to have one made"
            )
    set_variables(deployment.env_file, missing)
    services = {accounts.SERVICES: accounts.hashed(variables["BROKER_PASSWORD"])}
    accounts.write_accounts(deployment, accounts.read_accounts(deployment) | services)
