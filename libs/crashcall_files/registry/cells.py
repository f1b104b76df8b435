"""Cells that more than one kind of registry file has."""

from crashcall_files.phones import check_region, normalise_phone
from crashcall_files.registry.records import Cells
from crashcall_runtime.errors import UserError

PHONE_NAMES = (
    "phonenumber phoneno mobile mobilephone mobilenumber cell cellphone telephone tel contactphone"
)
LANGUAGE_NAMES = "lang locale"


def optional(cells: Cells, *names: str) -> dict[str, object]:
    """An empty cell clears its field. A column that the file lacks leaves the field unset."""
    return {name: cells[name] or None for name in names if name in cells}


def phone_and_language(cells: Cells, region: str | None) -> dict[str, object]:
    fields = optional(cells, "phone", "language")
    if cells.get("phone"):
        try:
            fields["phone"] = normalise_phone(cells["phone"], region)
        except ValueError as error:
            raise ValueError(f"phone: {error}") from None
    if cells.get("language"):
        language, dash, country = cells["language"].replace("_", "-").partition("-")
        fields["language"] = language.lower() + dash + country
    return fields


def known_region(region: str | None) -> str | None:
    try:
        return check_region(region) if region else None
    except ValueError as error:
        raise UserError(str(error)) from None
