"""Merges a file's rows into the registry in one transaction, and says what changed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from crashcall_files.registry.coordinates import swapped_among
from crashcall_files.tables.notes import listed
from crashcall_schemas.base import Message
from crashcall_schemas.registry import ALL_VEHICLES, Contact, Responder, Vehicle
from crashcall_store import keys, registry
from crashcall_store.connection import Pipe, SyncStore, transact

M = TypeVar("M", bound=Message)


@dataclass
class Outcome:
    counts: Counter[str] = field(default_factory=Counter)  # added, changed, unchanged, …
    remarks: list[str] = field(default_factory=list)

    def merge(self, old: M | None, new: M) -> M:
        """What the file has no column for keeps its stored value."""
        merged = old.model_copy(update=new.model_dump(exclude_unset=True)) if old else new
        self.counts["added" if old is None else "unchanged" if merged == old else "changed"] += 1
        return merged


def import_vehicles(store: SyncStore, vehicles: Sequence[Vehicle]) -> Outcome:
    def apply(pipe: Pipe) -> Outcome:
        stored = pipe.hmget(keys.VEHICLES, [vehicle.vehicle_id for vehicle in vehicles])
        olds = [Vehicle.model_validate_json(text) if text else None for text in stored]
        outcome = Outcome()
        pipe.multi()
        registry.queue_vehicles(pipe, _changed(outcome, olds, vehicles))
        return outcome

    return transact(store, apply, keys.VEHICLES)


def import_responders(store: SyncStore, responders: Sequence[Responder]) -> Outcome:
    def apply(pipe: Pipe) -> Outcome:
        stored = map(Responder.model_validate_json, pipe.hvals(keys.RESPONDERS))
        others = {responder.responder_id: responder for responder in stored}
        olds = [others.pop(responder.responder_id, None) for responder in responders]
        outcome = Outcome(remarks=_doubts(responders, olds, list(others.values())))
        pipe.multi()
        registry.queue_responders(pipe, _changed(outcome, olds, responders))
        return outcome

    return transact(store, apply, keys.RESPONDERS)


def import_contacts(store: SyncStore, contacts: Sequence[Contact], replace: bool) -> Outcome:
    """Adds to each vehicle's contacts. With `replace`, those that the file lacks are removed."""
    by_vehicle: dict[str, list[Contact]] = defaultdict(list)
    for contact in contacts:
        by_vehicle[contact.vehicle_id].append(contact)

    def apply(pipe: Pipe) -> Outcome:
        stored = pipe.hmget(keys.CONTACTS, list(by_vehicle))
        registered = zip(by_vehicle, pipe.hmget(keys.VEHICLES, list(by_vehicle)), strict=True)
        outcome, changed = Outcome(), []
        for new, old in zip(by_vehicle.values(), map(registry.parse_contacts, stored), strict=True):
            if (merged := _merge_contacts(outcome, old, new, replace)) != old:
                changed += merged
        if unknown := [name for name, row in registered if not row and name != ALL_VEHICLES]:
            outcome.remarks.append(f"not among the vehicles so far: {listed(unknown)}")
        pipe.multi()
        registry.queue_contacts(pipe, changed)
        return outcome

    return transact(store, apply, keys.CONTACTS)


def _changed(outcome: Outcome, olds: Iterable[M | None], news: Iterable[M]) -> list[M]:
    pairs = zip(olds, news, strict=True)
    return [merged for old, new in pairs if (merged := outcome.merge(old, new)) != old]


def _doubts(
    news: Sequence[Responder], olds: Sequence[Responder | None], others: Sequence[Responder]
) -> list[str]:
    namesakes = {(r.kind, r.name): r.responder_id for r in others if r.name}
    doubts = []
    for new, old in zip(news, olds, strict=True):
        if old and old.kind != new.kind:
            doubts.append(f"{new.responder_id} changed from {old.kind} to {new.kind}")
        elif not old and (namesake := namesakes.get((new.kind, new.name or ""))):
            doubts.append(f"{new.responder_id} has the name of {namesake}, which is still there")
    points = {r.responder_id: (r.lat, r.lon) for r in news}
    if others and (swapped := swapped_among(points, [(r.lat, r.lon) for r in others])):
        doubts.append(f"next to earlier responders, lat and lon look swapped: {listed(swapped)}")
    if silent := [r for r, old in zip(news, olds, strict=True) if _cannot_be_paged(r, old)]:
        doubts.append(f"with no phone to call or text: {listed(r.responder_id for r in silent)}")
    return doubts


def _cannot_be_paged(new: Responder, old: Responder | None) -> bool:
    phone = old.phone if old and "phone" not in new.model_fields_set else new.phone
    return new.kind != "hospital" and not phone


# How a row is known for a stored contact of the same role, surest first.
_SAME_PERSON: tuple[Callable[[Contact], object], ...] = (
    lambda c: (c.name, c.phone, c.email),
    lambda c: c.phone and (c.name, c.phone),
    lambda c: c.email and (c.name, c.email),
    lambda c: c.phone,
    lambda c: c.name and c.name.casefold(),
)


def _merge_contacts(
    outcome: Outcome, olds: list[Contact], news: list[Contact], replace: bool
) -> list[Contact]:
    merged, unmatched = dict(enumerate(olds)), dict(enumerate(olds))
    for same in _SAME_PERSON:
        known = {(old.role, same(old)): index for index, old in unmatched.items() if same(old)}
        strangers = []
        for new in news:
            if (index := known.pop((new.role, same(new)), None)) is None:
                strangers.append(new)
                continue
            old = unmatched.pop(index)
            merged[index] = outcome.merge(old, new)
            if merged[index] != old:
                outcome.remarks.append(f"changed {_label(old)} to {_label(merged[index])}")
        news = strangers
    for index, old in unmatched.items():
        outcome.counts["removed" if replace else "kept"] += 1
        if replace:
            outcome.remarks.append(f"removed {_label(merged.pop(index))}")
        else:
            outcome.remarks.append(f"kept {_label(old)}; --replace removes those not in the file")
    return [*merged.values(), *(outcome.merge(None, new) for new in news)]


def _label(contact: Contact) -> str:
    phone = contact.phone and f"…{contact.phone[-4:]}"
    details = listed(filter(None, [contact.name, phone, contact.email, contact.language]))
    return f"{contact.role} of {contact.vehicle_id} ({details})"
