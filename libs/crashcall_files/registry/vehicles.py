"""Lists of vehicles."""

import re
import unicodedata

from crashcall_files.registry.cells import optional, vehicle_id
from crashcall_files.registry.columns import Cells, Fields, squeezed
from crashcall_files.registry.records import Checked, choice
from crashcall_files.tables.notes import shown
from crashcall_files.tables.numbers import parse_number
from crashcall_schemas.distance import KMH_PER_MPH
from crashcall_schemas.registry import Vehicle

VEHICLE_ID_NAMES = (
    "unitid fleetno fleetnumber fleetnum fleetid vehicleno vehiclenumber vehiclenum unitno "
    "unitnumber assetid assetno assetnumber equipmentid equipmentno equipmentnumber fleet callsign"
)
# In most fleets' lists a column called Unit has the vehicle's number.
FIELDS = Fields(
    ["vehicle_id"],
    {"unit": lambda cell: not re.search(r"\d", cell)},
    unit="unitkind",
    vehicle_id=f"id vehicle {VEHICLE_ID_NAMES} unit",
    type="vehicletype kind vehicleclass bodytype",
    plate="licenseplate licenceplate numberplate platenumber registration reg regplate regno "
    "regnumber registrationn* registrationplate registrationmark vehiclereg* vrm vrn rego plateno "
    "licen*platen* tagnumber matricula placa kennzeichen immatriculation targa kenteken",
    driver="drivername assigneddriver conductor conducteur fahrer motorista",
    vin="vinnumber vinno chassisno chassisnumber vehicleidentificationnumber",
    speed_limit_kmh="speedlimitkph",
    forward="",
    algorithms="",
    device_id="imei uniqueid *imei imeino imeinumber trackerid",
)
_TYPES = {
    "car": "sedan saloon hatchback estate suv mpv minivan coupe taxi passengercar automobile",
    "motorcycle": "motorbike moto scooter moped",
    "van": "panelvan cargovan lightvan smallvan largevan lcv lighttruck pickup pickuptruck ute",
    "truck": "lorry hgv boxtruck dumptruck heavytruck tipper semi semitruck tractorunit",
    "bus": "coach minibus schoolbus",
}
_UNITS = {"fixed": "tracker gateway", "phone": "smartphone mobile"}
_SCIENTIFIC = re.compile(r"\d([.,]\d+e\+?|e\+)\d+", re.IGNORECASE)
# All 15 digits are there, with a spreadsheet's or a label's punctuation.
_WRITTEN_IMEI = re.compile(
    r"\d{15}[.,]0+|\d[.,]\d{14}[eE]\+?14|\d{3}([ ,.]\d{3}){4}|\d\d[ -]\d{6}[ -]\d{6}[ -]\d"
)


def check(rows: Checked[Vehicle]) -> None:
    rows.refuse_clashes("vehicle_id")
    rows.refuse_clashes("device_id")


def listed_vehicle(rows: Checked[Vehicle], cells: Cells) -> Vehicle:
    """In other people's lists, a column called Unit may also hold a department."""
    try:
        choice("unit", cells.get("unit") or "fixed", _UNITS)
    except ValueError:
        rows.warn("unit: is neither fixed nor phone, so it was not used")
        cells = cells | {"unit": ""}
    return vehicle(cells)


def vehicle(cells: Cells) -> Vehicle:
    fields = optional(cells, "plate", "driver", "vin", "speed_limit_kmh", "forward", "device_id")
    for name, meanings in (("type", _TYPES), ("unit", _UNITS)):
        if cells.get(name):
            fields[name] = choice(name, cells[name], meanings)
    if device_id := cells.get("device_id"):
        fields["device_id"] = _device_id(device_id)
    if limit := cells.get("speed_limit_kmh"):
        fields["speed_limit_kmh"] = _speed_limit_kmh(limit)
    if axis := cells.get("forward", "").lower().lstrip("'"):
        fields["forward"] = axis if axis[0] in "+-" else "+" + axis
    if "algorithms" in cells:
        fields["algorithms"] = re.findall(r"[^\s,;|+]+", cells["algorithms"].lower())
    given = cells["vehicle_id"]
    if given == cells.get("plate"):  # a plate that serves as the id does so without its spaces
        given = given.replace(" ", "")
    return Vehicle.model_validate(fields | {"vehicle_id": vehicle_id(given)})


def _speed_limit_kmh(text: str) -> float:
    try:
        value, unit = parse_number(text)
        return value * {"": 1, "km/h": 1, "kmh": 1, "mph": KMH_PER_MPH}[unit.lower()]
    except (ValueError, KeyError):
        raise ValueError(f"speed_limit_kmh: {shown(text)} is not a speed") from None


def _device_id(cell: str) -> str | None:
    """A wrong one would leave its tracker unheard, with nothing to show for it."""
    text = unicodedata.normalize("NFKC", cell).lstrip("'=").strip('"')
    if text.lower() in ("nan", "none"):  # as data tools write an empty cell
        return None
    if _WRITTEN_IMEI.fullmatch(text):
        text = squeezed(text)[:15]
    if _SCIENTIFIC.fullmatch(text) or _is_rounded_imei(text):
        raise ValueError(
            f"device_id: {shown(cell)} was rounded by a spreadsheet, and digits are lost: "
            "format the column as text and type it again"
        )
    return text


def _is_rounded_imei(text: str) -> bool:
    """Rounding leaves zeros at the end, and nine times in ten a wrong check digit (Luhn)."""
    if not re.fullmatch(r"[0-9]{12}000", text):
        return False
    doubled = "".join(str(int(digit) * (1 + index % 2)) for index, digit in enumerate(text))
    return text.endswith("0" * 7) or sum(map(int, doubled)) % 10 != 0
