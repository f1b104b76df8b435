"""Remembers which CAP messages were given out, so that later ones can refer to them."""

from urllib.parse import urlsplit

from pydantic import TypeAdapter

from crashcall_console.formats.cap import Issue, cap_alert
from crashcall_runtime import keys
from crashcall_runtime.store import Store
from crashcall_schemas.base import utc
from crashcall_schemas.events import CrashEvent
from crashcall_schemas.registry import Vehicle

_ISSUE = TypeAdapter(Issue)


async def issue_alert(
    store: Store, crash: CrashEvent, vehicle: Vehicle, public_url: str | None, now_s: float
) -> bytes:
    """The crash as CAP. A revision that is asked for again keeps its identifier and time."""
    key = keys.crash_part(crash.crash_id, "cap")
    new = Issue(crash.revision, utc(now_s), crash.status == "cancelled")
    async with store.pipeline() as pipe:
        _, stored = (
            await pipe.hsetnx(key, crash.revision, _ISSUE.dump_json(new)).hvals(key).execute()
        )
    issues = sorted(_ISSUE.validate_json(text) for text in stored)
    *earlier, this = (issue for issue in issues if issue.revision <= crash.revision)
    sender = urlsplit(public_url or "").hostname or "crashcall"
    return cap_alert(crash, vehicle, sender, this.sent, earlier)
