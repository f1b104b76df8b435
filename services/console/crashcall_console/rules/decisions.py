"""Whether an operator's decision still fits the crash. The causes are in a dispatcher's words."""

from collections.abc import Callable
from typing import Literal

from crashcall_schemas.events import ENDED, CrashEvent
from crashcall_store.records.actions import Evidence

Kind = Literal[
    "seen", "acknowledge", "going", "outside_help", "arrived",
    "cancel", "send_now", "reassign", "retry", "close",
    "note", "crew_note", "place", "follow_unit",
]  # fmt: skip
Check = Callable[[CrashEvent, CrashEvent], str | None]

CHOOSE_HELP: tuple[Kind, ...] = ("going", "outside_help", "reassign")
_NEED_A_DISPATCH: tuple[Kind, ...] = ("acknowledge", "going", "outside_help", "arrived")


def obstacle(kind: Kind, crash: CrashEvent) -> str | None:
    if crash.status in ENDED and kind not in ("retry", "note"):
        return f"the crash is already {crash.status}"
    if crash.status == "countdown" and kind in _NEED_A_DISPATCH:
        return "nobody is paged during the countdown: send help first"
    return None


def what_was_missed(kind: Kind, seen: CrashEvent, crash: CrashEvent) -> str | None:
    """What has changed since it was `seen`, of all that bears on this kind of decision."""
    return next(filter(None, (check(seen, crash) for check in _CHECKS.get(kind, ()))), None)


def _evidence(seen: CrashEvent, crash: CrashEvent) -> str | None:
    covered = Evidence.of(seen).covers(crash)
    return None if covered else "the crash has got worse, or someone has asked for help"


def _note(seen: CrashEvent, crash: CrashEvent) -> str | None:
    return None if seen.note == crash.note else "the note for the crew has been changed"


def _place(seen: CrashEvent, crash: CrashEvent) -> str | None:
    before, now = (each.location and each.location.given_at for each in (seen, crash))
    return None if before == now else "the place has been corrected"


def _help(seen: CrashEvent, crash: CrashEvent) -> str | None:
    if crash.arrived_at and not seen.arrived_at:
        return "help has arrived"
    accepted = crash.accepted_at not in (None, seen.accepted_at)
    return "someone has said that they are going" if accepted else None


def _crew(seen: CrashEvent, crash: CrashEvent) -> str | None:
    same = crash.assigned_responder_id in (None, seen.assigned_responder_id)
    return None if same else "another crew has been given this crash"


_CHECKS: dict[Kind, tuple[Check, ...]] = {
    "cancel": (_evidence, _note, _place),
    "close": (_evidence, _note, _place),
    "going": (_help, _place),
    "outside_help": (_help, _place),
    "reassign": (_help, _place, _crew),
    "arrived": (_crew, _place),
    "crew_note": (_note,),
    "place": (_place,),
    "follow_unit": (_place,),
}
COVER_WHAT_WAS_SEEN = frozenset(_CHECKS)  # a call for help is never refused as outdated
