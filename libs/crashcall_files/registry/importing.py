"""Merges a file's rows into the registry in one transaction, and says what changed."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from crashcall_files.registry.changes import M, Outcome, label
from crashcall_files.registry.coordinates import swapped_among
from crashcall_files.registry.reading import Reading
from crashcall_files.tables.notes import listed, shown
from crashcall_runtime.errors import UserError
from crashcall_schemas.registry import ALL_VEHICLES, Contact, Responder, Vehicle
from crashcall_store import keys, registry
from crashcall_store.connection import Pipe, SyncStore, transact


def merge(
    store: SyncStore, reading: Reading, replace: bool = False, dry_run: bool = False
) -> Outcome:
    """With `replace`, a vehicle's contacts that the file lacks are removed.

    A dry run gives the same outcome, or the same UserError, and stores nothing.
    """
    if reading.refusal:
        raise UserError(reading.refusal)

    def apply(pipe: Pipe) -> Outcome:
        outcome = Outcome()
        if reading.what == "vehicles":
            _queue_vehicles(pipe, outcome, reading.rows)
        elif reading.what == "contacts":
            _queue_contacts(pipe, outcome, reading.rows, replace)
        else:
            _queue_responders(pipe, outcome, reading.rows, reading.closed)
        if dry_run:
            pipe.reset()
        return outcome

    tables = {"vehicles": keys.VEHICLES, "contacts": keys.CONTACTS, "responders": keys.RESPONDERS}
    return transact(store, apply, tables[reading.what])


def _queue_vehicles(pipe: Pipe, outcome: Outcome, vehicles: Sequence[Vehicle]) -> None:
    stored = {v.vehicle_id: v for v in map(Vehicle.model_validate_json, pipe.hvals(keys.VEHICLES))}
    changed = _changed(outcome, [stored.get(v.vehicle_id) for v in vehicles], vehicles)
    _refuse_shared_devices(changed, stored | {v.vehicle_id: v for v in changed})
    pipe.multi()
    registry.queue_vehicles(pipe, changed)


def _refuse_shared_devices(changed: Sequence[Vehicle], after: dict[str, Vehicle]) -> None:
    """One tracker in two vehicles would send help to the wrong family."""
    owners = defaultdict(list)
    for vehicle in after.values():
        owners[vehicle.device_id].append(vehicle.vehicle_id)
    shared = sorted({v.device_id for v in changed if v.device_id and len(owners[v.device_id]) > 1})
    if shared:
        lines = "".join(f"\n  {shown(device)}: {listed(owners[device])}" for device in shared)
        raise UserError(
            "a device_id would belong to two vehicles, so nothing was imported. "
            f"Give the one that had it an empty cell:{lines}"
        )


def _queue_responders(
    pipe: Pipe, outcome: Outcome, responders: Sequence[Responder], closed: Sequence[Responder]
) -> None:
    stored = map(Responder.model_validate_json, pipe.hvals(keys.RESPONDERS))
    others = {responder.responder_id: responder for responder in stored}
    olds = [others.pop(responder.responder_id, None) for responder in responders]
    pipe.multi()
    for gone in closed:
        old = others.get(gone.responder_id)
        if old and old.kind == gone.kind == "hospital" and old.name in (gone.name, None):
            outcome.remove(others.pop(old.responder_id), ", which has closed")
            registry.queue_removal(pipe, keys.RESPONDERS, old.responder_id)
        elif old:
            outcome.remarks.append(f"{label(old)} is marked as not open, and is still stored")
    outcome.remarks += _doubts(responders, olds, list(others.values()))
    registry.queue_responders(pipe, _changed(outcome, olds, responders))


def _queue_contacts(
    pipe: Pipe, outcome: Outcome, contacts: Sequence[Contact], replace: bool
) -> None:
    by_vehicle: dict[str, list[Contact]] = defaultdict(list)
    for contact in contacts:
        by_vehicle[contact.vehicle_id].append(contact)
    stored = pipe.hmget(keys.CONTACTS, list(by_vehicle))
    registered = zip(by_vehicle, pipe.hmget(keys.VEHICLES, list(by_vehicle)), strict=True)
    changed = []
    for new, old in zip(by_vehicle.values(), map(registry.parse_contacts, stored), strict=True):
        if (merged := _merge_contacts(outcome, old, new, replace)) != old:
            changed += merged
    if unknown := [name for name, row in registered if not row and name != ALL_VEHICLES]:
        outcome.remarks.append(f"not among the vehicles so far: {listed(unknown)}")
    pipe.multi()
    registry.queue_contacts(pipe, changed)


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
    lambda c: (c.name, c.phone, c.email, c.notify_url),
    lambda c: c.phone and (c.name, c.phone),
    lambda c: c.email and (c.name, c.email),
    lambda c: c.phone,
    lambda c: c.notify_url,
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
                outcome.remarks.append(f"changed {label(old)} to {label(merged[index])}")
        news = strangers
    for index, old in unmatched.items():
        if replace:
            outcome.remove(merged.pop(index))
        else:
            outcome.counts["kept"] += 1
            outcome.remarks.append(f"kept {label(old)}; --replace removes those not in the file")
    return [*merged.values(), *(outcome.merge(None, new) for new in news)]
