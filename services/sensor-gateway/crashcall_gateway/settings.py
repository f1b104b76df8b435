"""The `[gateway]` table."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from crashcall_gateway.frames.lead_in import Mode
from crashcall_gateway.sensors.obd_values import PIDS
from crashcall_gateway.wording import known_language
from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import Section, Settings
from crashcall_schemas.base import Id
from crashcall_schemas.registry import UnitKind, VehicleType


def _compact(text: object) -> object:
    return "".join(text.split()).upper() if isinstance(text, str) else text


def _dialable(number: str) -> str:
    digits = "".join(char for char in number if char not in " \u00a0-.()")
    if "(0)" in number or not _is_digits(digits.removeprefix("+"), 3, 15):
        raise ValueError("must be a phone number with its country code, such as +12025550100")
    return digits


def _pin(pin: SecretStr) -> SecretStr:
    if not _is_digits(pin.get_secret_value(), 4, 8):
        raise ValueError("must be 4 to 8 digits, in quotes")
    return pin


def _is_digits(text: str, fewest: int, most: int) -> bool:
    return text.isascii() and text.isdigit() and fewest <= len(text) <= most


def _known_value(name: str) -> str:
    if name not in PIDS:
        raise ValueError(f"must be one of {', '.join(PIDS)}")
    return name


def _read_only(request: str) -> str:
    if request[:2] not in ("01", "19", "21", "22"):
        raise ValueError("must be a request that only reads: service 01, 19, 21 or 22")
    return request


Source = Annotated[str, Field(min_length=1)]
Baud = Annotated[int, Field(ge=300, le=4_000_000)]
Pin = Annotated[int, Field(ge=0, le=53)]
Number = Annotated[str, AfterValidator(_dialable)]
CanId = Annotated[str, Field(pattern=r"^([0-9A-F]{3}|[0-9A-F]{8})$"), BeforeValidator(_compact)]
Request = Annotated[str, Field(pattern=r"^([0-9A-F]{2}){2,7}$"), BeforeValidator(_compact)]
Code = Annotated[str, Field(pattern=r"^[PCBU][0-3][0-9A-F]{3}$"), BeforeValidator(_compact)]


class MotionSettings(Section):
    source: Source = Field(
        description="`iio:NAME`, `iio:device0`, the device's folder in `/sys`, or an Arduino's "
        "port."
    )
    baud: Baud = Field(115_200, description="The speed of the serial port.")
    gyro_source: Source | None = Field(
        None,
        description="A separate IIO gyro with the same axes, if its name does not match the "
        "accelerometer's.",
    )
    rate_hz: float = Field(
        100, ge=10, le=4000, description="The least sample rate to ask of an IIO device."
    )


class PositionSettings(Section):
    source: Source = Field(description="An NMEA receiver's port, or `gpsd://HOST:PORT`.")
    baud: Baud = Field(9600, description="The speed of the serial port.")


class AirbagSettings(Section):
    request: Annotated[Request, AfterValidator(_read_only)] = Field(
        description="The request in hexadecimal, such as `19 02 08`. Only the reading services "
        "01, 19, 21 and 22 are allowed."
    )
    header: CanId | None = Field(None, description="The CAN id to ask, of 3 or 8 digits.")
    reply_header: CanId | None = Field(None, description="The CAN id that answers.")
    codes: list[Code] = Field(
        [],
        description="With `19 02`, the trouble codes that mean it has fired. Leave out wiring "
        "faults.",
    )
    byte: int | None = Field(
        None,
        ge=0,
        description="In place of `codes`, the byte to test, counted from 0 after the repeated "
        "request.",
    )
    mask: int = Field(
        0xFF, ge=1, le=0xFF, description="The bits of that byte that mean it has fired."
    )

    @model_validator(mode="after")
    def _one_way_to_tell(self) -> Self:
        if bool(self.codes) == (self.byte is not None):
            raise ValueError("set either codes or byte, to say what a fired airbag looks like")
        if self.codes and not self.request.startswith("1902"):
            raise ValueError("codes need a request that starts with 19 02")
        return self


class ObdSettings(Section):
    source: Source = Field(description="An ELM327 adapter's port.")
    baud: Baud = Field(38_400, description="The speed of the serial port.")
    values: list[Annotated[str, AfterValidator(_known_value)]] = Field(
        ["rpm"], description=f"What to show in the cab, out of {', '.join(PIDS)}."
    )
    airbag: AirbagSettings | None = None


class ModemSettings(Section):
    source: Source = Field(description="The modem's AT port. Keep ModemManager off it.")
    baud: Baud = Field(115_200, description="The speed of the serial port.")
    pin: Annotated[SecretStr, AfterValidator(_pin)] | None = Field(
        None, description="The SIM's PIN, in quotes. One that is refused is never tried again."
    )
    text: list[Number] = Field([], max_length=20, description="Up to 20 numbers to text.")
    call: list[Number] = Field([], max_length=20, description="Up to 20 numbers to ring in turn.")


class GpioSettings(Section):
    cancel: Pin | None = Field(None, description="The Broadcom number of the cancel button's pin.")
    send_now: Pin | None = Field(None, description="The send-now button's pin.")
    sos: Pin | None = Field(None, description="The SOS button's pin.")
    test: Pin | None = Field(None, description="The test button's pin.")
    buzzer: Pin | None = Field(None, description="The pin of an active buzzer.")

    @model_validator(mode="after")
    def _each_pin_once(self) -> Self:
        pins = [pin for _, pin in self if pin is not None]
        if len(set(pins)) < len(pins):
            raise ValueError("a pin is used twice")
        return self


Button = Literal["cancel", "send_now", "sos", "test"]


class GatewaySettings(Section):
    vehicle_id: Id = Field(description="The vehicle, which must match the unit's broker account.")
    vehicle: VehicleType = Field(
        "car",
        description="`car`, `motorcycle`, `van`, `truck` or `bus`, as in the server's registry.",
    )
    unit: UnitKind = Field(
        "fixed",
        description="`fixed`, or `phone` if it may be loose or handled, as in the registry.",
    )
    name: str | None = Field(
        None,
        max_length=200,
        description="What the modem's texts call the vehicle, in place of its id.",
    )
    language: Annotated[str, AfterValidator(known_language)] = Field(
        "en",
        description="The language of the display and the modem's texts. Faults stay in English.",
    )
    mode: Mode = Field(
        "stream",
        description="`stream` sends every frame. `triggered` sends only possible crashes and a "
        "heartbeat.",
    )
    heartbeat_s: float = Field(
        10, ge=1, le=3600, description="The time between positions in triggered mode."
    )
    queue_mb: float = Field(
        10,
        ge=1,
        le=1000,
        description="The limit of the queue of unsent messages, which is also held in memory.",
    )
    speed_limit_kmh: float | None = Field(
        None,
        gt=0,
        le=500,
        description="Warns the driver above this speed, with no need of the server.",
    )
    motion: MotionSettings | None = None
    position: PositionSettings | None = None
    obd: ObdSettings | None = None
    modem: ModemSettings | None = None
    gpio: GpioSettings | None = None

    @model_validator(mode="after")
    def _modem_has_someone_to_tell(self) -> Self:
        if self.modem and not (self.modem.text or self.modem.call):
            raise ValueError("modem: give numbers to text or to call")
        return self

    def folder(self, data_dir: Path) -> Path:
        return data_dir / "gateway" / self.vehicle_id


def gateway_settings(settings: Settings, **given: object) -> GatewaySettings:
    """The table, with the options that were given on top."""
    table = settings.sections.get("gateway", {})
    table = table | {name: value for name, value in given.items() if value is not None}
    if "vehicle_id" not in table:
        raise UserError(
            "which vehicle is this? Set vehicle_id in [gateway], and give --config FILE"
        )
    with_given = settings.model_copy(update={"sections": {"gateway": table}})
    return with_given.section("gateway", GatewaySettings)
