"""What a crash showed at an earlier revision, which is what a person's decision covers."""

from fastapi import HTTPException

from crashcall_console.rules.decisions import COVER_WHAT_WAS_SEEN, Kind, obstacle, what_was_missed
from crashcall_schemas.events import CrashEvent
from crashcall_store import keys
from crashcall_store.connection import Store
from crashcall_store.crashes import Change
from crashcall_store.records.actions import Evidence

_PAGE, _PAGES = 200, 25


async def evidence_at(store: Store, crash: CrashEvent, revision: int | None) -> Evidence | None:
    seen = await crash_at(store, crash, revision)
    return Evidence.of(seen) if seen else None


async def crash_at(store: Store, crash: CrashEvent, revision: int | None) -> CrashEvent | None:
    """With no revision, as it is at the request. None if that revision cannot be found."""
    if revision is None or revision == crash.revision:
        return crash
    end, own = b"+", f'"{crash.crash_id}"'.encode()
    for _ in range(_PAGES if revision < crash.revision else 0):
        if not (page := await store.xrevrange(keys.EVENTS, end, count=_PAGE)):
            break
        for event in (Change.parse(fields).event for _, fields in page if own in fields[b"event"]):
            if (event.crash_id, event.revision) == (crash.crash_id, revision):
                return event
        end = b"(" + page[-1][0]
    return None


def require_unchanged(kind: Kind, seen: CrashEvent | None, crash: CrashEvent) -> CrashEvent:
    """Gives what was seen, if the decision still fits the crash."""
    if cause := obstacle(kind, crash):
        raise HTTPException(409, f"kind: {cause}")
    if seen is None and kind in COVER_WHAT_WAS_SEEN:
        raise HTTPException(409, "revision: the crash has changed since you looked")
    seen = seen or crash
    if missed := what_was_missed(kind, seen, crash):
        raise HTTPException(409, f"revision: since you looked, {missed}")
    return seen
