"""Tells the user what was assumed or left out while reading a file."""

import logging
import re
from collections.abc import Iterable
from functools import lru_cache

log = logging.getLogger(__name__)


@lru_cache(maxsize=256)  # a file may be read twice, and once is enough to hear it
def note(file: str, message: str) -> None:
    log.warning("%s: %s", file, message)


def shown(cell: str) -> str:
    """A file's text in quotes, short and safe for a terminal. A URL may hold a secret."""
    cell = re.sub(r"://.*", "://…", cell)
    return repr(cell if len(cell) <= 40 else cell[:40] + "…")


def listed(cells: Iterable[str], most: int = 12) -> str:
    names = [shown(cell) for cell in cells]
    return ", ".join(names[:most]) + (", …" if len(names) > most else "")
