"""A deployment's secrets and its `.env`, beside docker-compose.yml. The operator's lines stay."""

import argparse
import contextlib
import fcntl
import os
import re
from collections.abc import Iterator
from pathlib import Path

from crashcall_runtime.errors import UserError


class Deployment:
    def __init__(self, root: Path) -> None:
        if not root.is_dir():
            raise UserError(f"{root} is not a folder: --dir names the one with docker-compose.yml")
        self.env_file = root / ".env"
        self.secrets = root / "deploy" / "secrets"
        self.ca_key = self.secrets / "ca.key"
        self.ca_certificate = self.secrets / "ca.crt"
        # Only this folder is mounted, so no container sees the CA's key.
        self.broker = self.secrets / "broker"
        self.server_pem = self.broker / "server.pem"
        self.passwords = self.broker / "passwords"
        self.acl = self.broker / "acl"

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Two enrolments at once would otherwise lose one's account."""
        with (self.secrets / ".lock").open("w") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            yield


def add_dir_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--dir", type=Path, default=Path(), help="the folder of docker-compose.yml (default: here)"
    )


def write_private(file: Path, content: bytes) -> None:
    """Replaces the file in one step, so that a running broker never reads half of it."""
    draft = file.with_name(f".{file.name}.new")
    draft.touch(mode=0o600)
    try:
        with draft.open("wb") as output:
            output.write(content)
            output.flush()
            os.fsync(output.fileno())
    except OSError as error:
        raise UserError(f"cannot write {file}: {error.strerror}") from None
    draft.replace(file)


_ASSIGNMENT = re.compile(
    r"""^[ \t]*(?:export )?(\w+)[ \t]*=[ \t]*(["']?)(.*?)\2(?:[ \t]+#.*)?[ \t]*$""", re.MULTILINE
)


def read_variables(file: Path) -> dict[str, str]:
    return {name: value for name, _quote, value in _ASSIGNMENT.findall(_text(file))}


def set_variables(file: Path, variables: dict[str, str]) -> None:
    kept = [line for line in _text(file).splitlines() if _name_set_by(line) not in variables]
    lines = kept + [f"{name}={value}" for name, value in variables.items()]
    write_private(file.resolve(), "".join(line + "\n" for line in lines).encode())


def _name_set_by(line: str) -> str | None:
    assignment = _ASSIGNMENT.match(line)
    return assignment[1] if assignment else None


def _text(file: Path) -> str:
    try:
        return file.read_text("utf-8-sig") if file.exists() else ""
    except UnicodeDecodeError:
        raise UserError(f"{file} is not UTF-8 text; save it as UTF-8") from None
