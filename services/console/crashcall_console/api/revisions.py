"""What a crash showed at an earlier revision, which is what a person's cancel or close covers."""

from crashcall_schemas.events import CrashEvent
from crashcall_store import keys
from crashcall_store.connection import Store
from crashcall_store.crashes import Change
from crashcall_store.records.actions import Evidence

_PAGE, _PAGES = 200, 25


async def evidence_at(store: Store, crash: CrashEvent, revision: int | None) -> Evidence | None:
    """With no revision, as it is at the request. None if that revision cannot be found."""
    if revision is None or revision == crash.revision:
        return Evidence.of(crash)
    end, own = b"+", f'"{crash.crash_id}"'.encode()
    for _ in range(_PAGES if revision < crash.revision else 0):
        if not (page := await store.xrevrange(keys.EVENTS, end, count=_PAGE)):
            break
        for event in (Change.parse(fields).event for _, fields in page if own in fields[b"event"]):
            if (event.crash_id, event.revision) == (crash.crash_id, revision):
                return Evidence.of(event)
        end = b"(" + page[-1][0]
    return None
