"""Vehicles, contacts and responders from files."""

import csv
from pathlib import Path

from crashcall_schemas.registry import Contact, Responder, ResponderKind, Vehicle


def _rows(path: Path) -> list[dict[str, str]]:
    with open(path, encoding="utf-8-sig", newline="") as file:
        return [{k: v for k, v in row.items() if v} for row in csv.DictReader(file)]


def read_vehicles(path: Path) -> list[Vehicle]:
    return [Vehicle.model_validate(row) for row in _rows(path)]


def read_contacts(path: Path, region: str | None = None) -> list[Contact]:
    return [Contact.model_validate(row) for row in _rows(path)]


def read_responders(
    path: Path, kind: ResponderKind | None = None, region: str | None = None
) -> list[Responder]:
    return [
        Responder.model_validate({"kind": kind, "responder_id": f"{kind}-{n}"} | row)
        for n, row in enumerate(_rows(path), 1)
    ]
