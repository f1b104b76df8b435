"""Cells that more than one kind of registry file has."""

import re

from crashcall_files.phones import check_region, normalise_phone
from crashcall_files.registry.columns import Cells
from crashcall_files.tables.notes import shown
from crashcall_runtime.errors import UserError
from crashcall_schemas.base import ID_PATTERN, ID_RULE

ADDRESS_NAMES = {
    "phone": "phonenum* phoneno mobile mobilephone mobilenumber cell cellphone telephone tel "
    "contactphone mobileno telephonen* telno contactnumber contactno mainphone facilityphone* "
    "hospitalphone* phone1 telefon telefono telefone telefoon",
    "language": "lang locale",
    "notify_url": "apprise appriseurl",
}


def optional(cells: Cells, *names: str) -> dict[str, object]:
    """An empty cell clears its field. A column that the file lacks leaves the field unset."""
    return {name: cells[name] or None for name in names if name in cells}


def addresses(cells: Cells, region: str | None) -> dict[str, object]:
    fields = optional(cells, *ADDRESS_NAMES)
    if cells.get("phone"):
        try:
            fields["phone"] = normalise_phone(cells["phone"], region)
        except ValueError as error:
            raise ValueError(f"phone: {error}") from None
    if cells.get("language"):
        language, dash, country = cells["language"].replace("_", "-").partition("-")
        fields["language"] = language.lower() + dash + country
    return fields


def vehicle_id(text: str) -> str:
    if not re.fullmatch(ID_PATTERN, text):
        raise ValueError(
            f"vehicle_id: {shown(text)} is not {ID_RULE}" if text else "vehicle_id: is empty"
        )
    return text


def known_region(region: str | None) -> str | None:
    try:
        return check_region(region) if region else None
    except ValueError as error:
        raise UserError(str(error)) from None
