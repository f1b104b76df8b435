"""Mosquitto's accounts. The password file is the record, and the ACL file is derived from it.

A vehicle's user name is its id, so one pattern serves the whole fleet: Mosquitto takes quadratic
time to load a block for each user. Every other name holds a `~`, which no id can.
"""

import base64
import hashlib
import re
import secrets
from dataclasses import dataclass
from typing import Self

from crashcall_cli.deployment.folder import Deployment, write_private
from crashcall_runtime.errors import UserError
from crashcall_schemas import topics
from crashcall_schemas.base import ID_PATTERN, ID_RULE

SERVICES = "crashcall"  # the services' user name, and the start of their client ids

_RIGHTS: dict[str, dict[str, tuple[topics.Topic, ...]]] = {
    "vehicle": {
        "write": (topics.FRAMES, topics.SIGNALS, topics.STATUS),
        "read": (topics.COMMANDS,),
    },
    "ambulance": {"write": (topics.POSITION,)},
    "integrator": {"read": tuple(topics.CRASHES.values())},
}
KINDS = tuple(_RIGHTS)

# Mosquitto's own default. It hashes in its only thread, and our passwords are 128 random bits.
_ITERATIONS = 101


@dataclass(frozen=True)
class Account:
    kind: str
    name: str

    def __post_init__(self) -> None:
        if not re.fullmatch(ID_PATTERN, self.name):
            raise UserError(f"{self.name[:80]!r} cannot be a name: it must be {ID_RULE}")
        if self.kind == "vehicle" and re.match(rf"{SERVICES}($|[-.])", self.name):
            raise UserError(f"{self.name} is reserved for the services: choose another id")

    @property
    def username(self) -> str:
        if self.kind == "vehicle" and ":" not in self.name:
            return self.name
        return f"{self.kind}~{self.name.replace(':', '~')}"  # `:` ends a name in the password file

    @classmethod
    def of(cls, username: str) -> Self:
        kind, marked, name = username.partition("~")
        return cls(kind, name.replace("~", ":")) if marked else cls("vehicle", username)


def new_password() -> str:
    return secrets.token_hex(16)


def hashed(password: str) -> str:
    """As mosquitto_passwd writes it."""
    salt = secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ITERATIONS)
    return f"$7${_ITERATIONS}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"


def read_accounts(deployment: Deployment) -> dict[str, str]:
    """Password hashes by user name."""
    if not deployment.passwords.exists():
        return {}
    lines = deployment.passwords.read_text("utf-8-sig", errors="replace").splitlines()
    hashes = {}
    for number, line in enumerate(map(str.strip, lines), 1):
        if account := re.fullmatch(rf"((?:(?:{'|'.join(KINDS)})~[^:\s]+|[^:~\s]+)):(\$\S+)", line):
            hashes[account[1]] = account[2]
        elif line:
            raise UserError(f"{deployment.passwords}, line {number}: not an account; remove it")
    return hashes


def write_accounts(deployment: Deployment, hashes: dict[str, str]) -> None:
    # Rights first: without its block, a new account would have the vehicles' pattern.
    write_private(deployment.acl, _acl([name for name in hashes if "~" in name]).encode())
    lines = (f"{username}:{digest}\n" for username, digest in hashes.items())
    write_private(deployment.passwords, "".join(lines).encode())


def _acl(marked_usernames: list[str]) -> str:
    lines = ["# Written by `crashcall enrol`. Edits are lost.", *_rules("pattern", "vehicle", "%u")]
    lines += ["", f"user {SERVICES}", f"topic readwrite {topics.ROOT}#"]
    for username in marked_usernames:
        account = Account.of(username)
        owner = "+" if account.kind == "integrator" else account.name
        lines += ["", f"user {username}", *_rules("topic", account.kind, owner)]
        lines.append(f"topic deny {topics.ROOT}vehicles/{username}/#")  # patterns apply to everyone
    return "\n".join(lines) + "\n"


def _rules(keyword: str, kind: str, owner: str) -> list[str]:
    rights = _RIGHTS[kind].items()
    return [f"{keyword} {access} {t.of(owner)}" for access, allowed in rights for t in allowed]
