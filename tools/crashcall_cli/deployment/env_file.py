"""The `.env` file that Docker Compose reads. What the operator wrote there is kept."""

import re
from pathlib import Path

from crashcall_cli.deployment.folder import write_private
from crashcall_runtime.errors import UserError

_ASSIGNMENT = re.compile(
    r"""^[ \t]*(?:export )?(\w+)[ \t]*=[ \t]*(["']?)(.*?)\2(?:[ \t]+#.*)?[ \t]*$""", re.MULTILINE
)


def read_variables(file: Path) -> dict[str, str]:
    return {name: value for name, _quote, value in _ASSIGNMENT.findall(_text(file))}


def append_variables(file: Path, variables: dict[str, str]) -> None:
    lines = _text(file).splitlines() + [f"{name}={value}" for name, value in variables.items()]
    write_private(file.resolve(), "".join(line + "\n" for line in lines).encode())


def _text(file: Path) -> str:
    try:
        return file.read_text("utf-8-sig") if file.exists() else ""
    except UnicodeDecodeError:
        raise UserError(f"{file} is not UTF-8 text; save it as UTF-8") from None
