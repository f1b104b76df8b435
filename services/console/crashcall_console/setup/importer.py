"""Runs `crashcall import --json` on an upload.

In a process of its own, so that no file can slow the console or take its memory. The locators
pick up a new map from the data folder, as they do after any import.
"""

import asyncio
import contextlib
import json
import logging
import os
from collections.abc import AsyncIterator, Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from crashcall_console.api.shapes import Body
from crashcall_console.rules.plain_words import in_plain_words
from crashcall_runtime.processes.children import crashcall
from crashcall_runtime.settings import Settings
from crashcall_schemas.registry import ResponderKind
from crashcall_store.connection import store_url

log = logging.getLogger(__name__)

_GRAPH = "../roads.graph"  # a map's preview leaves it beside the upload, to be built only once
_TELL_EVERY_S = 0.25  # also with no news, since a proxy ends a silent answer
_MAX_LINE_BYTES = 2**24
_STOPPED = "the server could not finish reading the file, which may be too large for its memory"

Word = Annotated[str, Field(pattern=r"^[^\x00]*$", max_length=200)]


class Choices(Body):
    what: Literal["vehicles", "contacts", "responders", "roads"]
    dry_run: bool = True
    replace: bool = False
    kind: ResponderKind | None = None
    region: Word | None = None
    encoding: Word | None = None
    sheet: Word | None = None
    columns: dict[Word, Word] = Field({}, max_length=40)


async def run_import(
    file: Path, choices: Choices, settings: Settings, turn: asyncio.Lock
) -> AsyncIterator[str]:
    """Progress, and last of all the report. One import runs at a time."""
    news: asyncio.Queue[dict[str, Any]] = asyncio.Queue()
    working = asyncio.create_task(_work(file, choices, settings, turn, news))
    try:
        while not (working.done() and news.empty()):
            await asyncio.wait([working], timeout=_TELL_EVERY_S)
            latest = [news.get_nowait() for _ in range(news.qsize())][-1:]
            yield json.dumps(latest[0] if latest else {}) + "\n"
        yield json.dumps({"report": _in_plain_words(working.result(), settings, file)}) + "\n"
    finally:
        working.cancel()


async def _work(
    file: Path,
    choices: Choices,
    settings: Settings,
    turn: asyncio.Lock,
    news: asyncio.Queue[dict[str, Any]],
) -> dict[str, Any]:
    if turn.locked():
        news.put_nowait({"progress": "waiting for another file to be read"})
    report = {"refusal": _STOPPED}
    async with turn, _started(_arguments(file, choices), file.parent, settings) as output:
        async for line in output:
            said = json.loads(line)
            if "progress" in said:
                news.put_nowait(said)
            else:
                report = said
    return report


def _arguments(file: Path, choices: Choices) -> Iterator[str]:
    is_roads = choices.what == "roads"
    yield from (choices.what, _GRAPH if is_roads and not choices.dry_run else file.name, "--json")
    if choices.dry_run:
        yield from ["--dry-run", f"--output={_GRAPH}"] if is_roads else ["--dry-run"]
    if choices.replace:
        yield "--replace"
    for name in ("kind", "region", "encoding", "sheet"):
        if value := getattr(choices, name):
            yield f"--{name}={value}"
    yield from (f"--column={field}={column}" for field, column in choices.columns.items())


@contextlib.asynccontextmanager
async def _started(
    arguments: Iterator[str], folder: Path, settings: Settings
) -> AsyncIterator[asyncio.StreamReader]:
    env = {name: value for name, value in os.environ.items() if not name.startswith("CRASHCALL_")}
    env |= {
        "CRASHCALL_CONFIG": os.devnull,
        "CRASHCALL_DATA_DIR": str(settings.data_dir.absolute()),
        "CRASHCALL_REDIS_URL": store_url(settings),
        "CRASHCALL_PHONE_REGION": settings.phone_region or "",
    }
    child = await asyncio.create_subprocess_exec(
        *crashcall("import", *arguments),
        cwd=folder,
        env=env,
        stdin=asyncio.subprocess.DEVNULL,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.DEVNULL,  # it may quote people's names
        limit=_MAX_LINE_BYTES,
    )
    assert child.stdout
    try:
        _give_way(child.pid)
        yield child.stdout
        if await child.wait() not in (0, 2):
            log.error("an import ended with status %s", child.returncode)
    finally:
        with contextlib.suppress(ProcessLookupError):
            child.kill()


def _give_way(pid: int) -> None:
    """To the services: for the processor, and when memory runs out."""
    with contextlib.suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, pid, 10)
        Path(f"/proc/{pid}/oom_score_adj").write_text("1000")


def _in_plain_words(report: dict[str, Any], settings: Settings, file: Path) -> dict[str, Any]:
    def plain(text: str) -> str:
        for folder in (file.parent, settings.data_dir):
            text = text.replace(f"{folder.absolute()}/", "")
        return in_plain_words(text.replace(_GRAPH, "the map"))

    return report | {
        "refusal": report.get("refusal") and plain(report["refusal"]),
        "problems": {where: plain(cause) for where, cause in report.get("problems", {}).items()},
        "notes": list(map(plain, report.get("notes", []))),
        "changes": [c | {"label": plain(c["label"])} for c in report.get("changes", [])],
    }
