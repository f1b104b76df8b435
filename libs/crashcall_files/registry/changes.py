"""What an import adds, changes and removes, in words that hold no secret."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeVar

from crashcall_files.tables.notes import listed, shown
from crashcall_schemas.registry import Contact, Responder, Vehicle

M = TypeVar("M", Vehicle, Contact, Responder)


class Change(NamedTuple):
    """Safe to show: a phone has only its last digits, and a notify_url only its scheme."""

    action: Literal["added", "changed", "removed"]
    label: str
    fields: dict[str, tuple[str, str]]  # before and after, for those that differ


@dataclass
class Outcome:
    counts: Counter[str] = field(default_factory=Counter)  # added, changed, unchanged, …
    changes: list[Change] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def merge(self, old: M | None, new: M) -> M:
        """What the file has no column for keeps its stored value."""
        merged = old.model_copy(update=new.model_dump(exclude_unset=True)) if old else new
        if merged == old:
            self.counts["unchanged"] += 1
        else:
            self._add(Change("changed" if old else "added", label(merged), _differing(old, merged)))
        return merged

    def remove(self, old: Contact | Responder, reason: str = "") -> None:
        self._add(Change("removed", label(old), {}))
        self.remarks.append(f"removed {label(old)}{reason}")

    def _add(self, change: Change) -> None:
        self.counts[change.action] += 1
        self.changes.append(change)


def label(row: Vehicle | Contact | Responder) -> str:
    if isinstance(row, Vehicle):
        return row.vehicle_id
    if isinstance(row, Responder):
        return f"{row.responder_id} ({shown(row.name)})" if row.name else row.responder_id
    names = ("name", "phone", "email", "notify_url", "language")
    details = listed(filter(None, (_text(name, getattr(row, name)) for name in names)))
    return f"{row.role} of {row.vehicle_id} ({details})"


def _differing(old: M | None, new: M) -> dict[str, tuple[str, str]]:
    before = dict(old) if old else {}
    return {
        name: (_text(name, before.get(name)), _text(name, value))
        for name, value in new
        if value != before.get(name) and (old or value != [])
    }


def _text(name: str, value: object) -> str:
    text = " ".join(value) if isinstance(value, list) else "" if value is None else str(value)
    if text and name == "phone":
        return f"…{text[-4:]}"
    return text.partition(":")[0] + "://…" if text and name == "notify_url" else text
