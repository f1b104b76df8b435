"""Lists of the people to tell about a vehicle."""

from crashcall_files.registry.cells import ADDRESS_NAMES, addresses, optional, vehicle_id
from crashcall_files.registry.columns import Cells, Fields
from crashcall_files.registry.records import choice
from crashcall_files.registry.vehicles import VEHICLE_ID_NAMES
from crashcall_schemas.registry import ALL_VEHICLES, Contact

FIELDS = Fields(
    ["vehicle_id", "role", "phone or email or notify_url"],
    vehicle_id=f"vehicle {VEHICLE_ID_NAMES}",
    role="",
    name="contactname fullname contact",
    email="emailaddress mail contactemail",
    **ADDRESS_NAMES,
)
_ROLES = {"family": "", "owner": "", "driver": "", "dispatch": "dispatcher"}


def contact(region: str | None, cells: Cells) -> Contact:
    owner = ALL_VEHICLES if cells["vehicle_id"] == ALL_VEHICLES else vehicle_id(cells["vehicle_id"])
    fields = {"vehicle_id": owner, "role": choice("role", cells["role"], _ROLES)}
    details = optional(cells, "name", "email") | addresses(cells, region)
    if email := cells.get("email"):
        details["email"] = email.removeprefix("mailto:")
    return Contact.model_validate(details | fields)
