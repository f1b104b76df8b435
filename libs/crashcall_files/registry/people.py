"""Files of vehicles, and of the people to tell about them."""

import re
from functools import partial
from pathlib import Path

from crashcall_files.registry.cells import (
    LANGUAGE_NAMES,
    PHONE_NAMES,
    known_region,
    optional,
    phone_and_language,
)
from crashcall_files.registry.records import Cells, Checked, Fields, choice
from crashcall_files.tables.notes import shown
from crashcall_files.tables.numbers import parse_number
from crashcall_files.tables.table import open_table
from crashcall_schemas.base import ID_PATTERN, ID_RULE
from crashcall_schemas.registry import ALL_VEHICLES, Contact, Vehicle

_VEHICLE_FIELDS = Fields(
    ["vehicle_id"],
    vehicle_id="id vehicle unitid",
    type="vehicletype kind",
    plate="licenseplate licenceplate numberplate platenumber registration reg",
    driver="drivername",
    vin="",
    speed_limit_kmh="speedlimitkph",
    forward="",
    algorithms="",
)
_CONTACT_FIELDS = Fields(
    ["vehicle_id", "role", "phone or email"],
    vehicle_id="vehicle unitid",
    role="",
    name="contactname fullname contact",
    phone=PHONE_NAMES,
    email="emailaddress mail",
    language=LANGUAGE_NAMES,
)
_TYPES = {"car": "van", "motorcycle": "motorbike moto scooter"}
_ROLES = {"family": "", "owner": "", "driver": "", "dispatch": "dispatcher"}


def read_vehicles(path: Path, encoding: str | None = None) -> list[Vehicle]:
    rows = Checked[Vehicle](str(path))
    with open_table(Path(path), _VEHICLE_FIELDS.score, encoding) as table:
        rows.add_all(_VEHICLE_FIELDS.records(table), _vehicle)
    rows.refuse_clashes("vehicle_id")
    return rows.result()


def read_contacts(
    path: Path, region: str | None = None, encoding: str | None = None
) -> list[Contact]:
    """`region` is the country of phone numbers that have no country code."""
    rows = Checked[Contact](str(path))
    with open_table(Path(path), _CONTACT_FIELDS.score, encoding) as table:
        rows.add_all(_CONTACT_FIELDS.records(table), partial(_contact, known_region(region)))
    return rows.result()


def _vehicle(cells: Cells) -> Vehicle:
    fields = optional(cells, "plate", "driver", "vin", "speed_limit_kmh", "forward")
    if cells.get("type"):
        fields["type"] = choice("type", cells["type"], _TYPES)
    if limit := cells.get("speed_limit_kmh"):
        fields["speed_limit_kmh"] = _speed_limit_kmh(limit)
    if axis := cells.get("forward", "").lower().lstrip("'"):
        fields["forward"] = axis if axis[0] in "+-" else "+" + axis
    if "algorithms" in cells:
        fields["algorithms"] = re.findall(r"[^\s,;|+]+", cells["algorithms"].lower())
    return Vehicle.model_validate(fields | {"vehicle_id": _vehicle_id(cells)})


def _speed_limit_kmh(text: str) -> float:
    try:
        value, unit = parse_number(text)
        return value * {"": 1, "km/h": 1, "kmh": 1, "mph": 1.609344}[unit.lower()]
    except (ValueError, KeyError):
        raise ValueError(f"speed_limit_kmh: {shown(text)} is not a speed") from None


def _contact(region: str | None, cells: Cells) -> Contact:
    vehicle_id = ALL_VEHICLES if cells["vehicle_id"] == ALL_VEHICLES else _vehicle_id(cells)
    fields = {"vehicle_id": vehicle_id, "role": choice("role", cells["role"], _ROLES)}
    details = optional(cells, "name", "email") | phone_and_language(cells, region)
    if email := cells.get("email"):
        details["email"] = email.removeprefix("mailto:")
    return Contact.model_validate(details | fields)


def _vehicle_id(cells: Cells) -> str:
    text = cells["vehicle_id"]
    if not re.fullmatch(ID_PATTERN, text):
        raise ValueError(
            f"vehicle_id: {shown(text)} is not {ID_RULE}" if text else "vehicle_id: is empty"
        )
    return text
