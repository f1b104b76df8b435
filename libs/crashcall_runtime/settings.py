"""Settings: a TOML file, overridden by the environment."""

import os
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    SecretStr,
    ValidationError,
    model_validator,
)

from crashcall_runtime.errors import UserError
from crashcall_schemas.base import explain


def check_url(*schemes: str) -> Callable[[str], str]:
    """A validator for URLs of these schemes."""

    def check(url: str) -> str:
        parts = urlsplit(url)
        if parts.scheme not in schemes or not (parts.hostname or parts.scheme == "unix"):
            raise ValueError(f"must look like {schemes[0]}://host:port")
        try:
            _ = parts.port
        except ValueError:
            raise ValueError("the port must be a number up to 65535") from None
        return url.rstrip("/")

    return check


def without_password(url: str) -> str:
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


DEFAULT_FILE = Path("crashcall.toml")
SECTIONS = ("gateway", "ingress", "detector", "locator", "notifier", "console")
_UNPREFIXED = {"twilio_account_sid", "twilio_auth_token"}

Port = Annotated[int, Field(ge=1, le=65535)]
HttpUrl = Annotated[str, AfterValidator(check_url("http", "https"))]
MqttUrl = Annotated[str, AfterValidator(check_url("mqtt", "mqtts"))]
RedisUrl = Annotated[str, AfterValidator(check_url("redis", "rediss", "unix"))]


class Section(BaseModel):
    """Base of every group of settings. A misspelt key is an error, not a silent default."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


S = TypeVar("S", bound=Section)


class Settings(Section):
    data_dir: Path = Field(
        Path("crashcall-data"),
        description="The folder for the embedded store, the road graph and a gateway's queue.",
    )
    mqtt_url: MqttUrl | None = Field(
        None,
        repr=False,
        description="Your own broker, as `mqtt://` or `mqtts://`, with `user:password@` if "
        "needed. Without it, `crashcall up` runs one.",
    )
    mqtt_ca_file: Path | None = Field(
        None,
        description="The certificate of the broker's authority, if the system does not trust it.",
    )
    mqtt_port: Port = Field(1883, description="The port of the embedded broker.")
    redis_url: RedisUrl | None = Field(
        None,
        repr=False,
        description="Your own Redis server, not a cluster, as `redis://`, `rediss://` or "
        "`unix://`. Without it, `crashcall up` runs one.",
    )
    kafka_url: Annotated[str, AfterValidator(check_url("kafka"))] | None = Field(
        None, description="With `kafka://host:port`, several detectors share the vehicles."
    )
    http_host: str = Field(
        "127.0.0.1", description="The address on which the console listens, in plain HTTP."
    )
    http_port: Port = Field(8080, description="The console's port.")
    tracker_host: str = Field(
        "127.0.0.1", description="The address on which to listen for Teltonika trackers."
    )
    tracker_port: Port | None = Field(
        None, description="The TCP and UDP port for trackers. Without it, nothing listens."
    )
    public_url: HttpUrl | None = Field(
        None, description="The HTTPS address at which phones and Twilio reach the console."
    )
    countdown_s: float = Field(
        30, ge=0, le=3600, description="How long a driver has to cancel a moderate crash."
    )
    acknowledge_s: float = Field(
        60, gt=0, le=3600, description="How long a crew has to answer before the next is paged."
    )
    twilio_from: str | None = Field(None, description="The number that texts and calls come from.")
    twilio_base_url: HttpUrl | None = Field(
        None, description="Another server with Twilio's API, such as a sandbox."
    )
    twilio_account_sid: str | None = Field(None, description="Your Twilio account.")
    twilio_auth_token: SecretStr | None = Field(None, description="That account's secret.")
    sandbox: bool = Field(
        False, description="Says that `twilio_base_url` is a sandbox, which reaches nobody."
    )
    demo: bool = Field(False, description="Set by `crashcall demo`, so that nobody is alerted.")
    phone_region: str | None = Field(
        None, description="The country, such as `GB`, of phone numbers that have no country code."
    )
    retention_days: float = Field(365, gt=0, le=36500, description="How long crashes are kept.")
    canary_s: float = Field(
        60,
        ge=0,
        description="How often the system checks itself with a made-up crash. 0 turns this off.",
    )
    log_json: bool = Field(False, description="Writes logs as JSON Lines.")
    sections: dict[str, dict[str, Any]] = Field({}, repr=False)

    @model_validator(mode="after")
    def _whole_credentials(self) -> Self:
        if bool(self.twilio_account_sid) != bool(self.twilio_auth_token):
            raise ValueError("set both TWILIO_ACCOUNT_SID and TWILIO_AUTH_TOKEN, or neither")
        return self

    @property
    def broker_url(self) -> str:
        return self.mqtt_url or f"mqtt://127.0.0.1:{self.mqtt_port}"

    @property
    def console_url(self) -> str:
        """Where people and devices reach the console."""
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.http_host, self.http_host)
        return self.public_url or f"http://{f'[{host}]' if ':' in host else host}:{self.http_port}"

    def section(self, name: str, model: type[S]) -> S:
        """A service's own table, such as `[notifier]`, with `CRASHCALL_NOTIFIER_*` on top."""
        try:
            return model.model_validate(self.sections.get(name, {}))
        except ValidationError as error:
            raise UserError(f"bad setting in [{name}]: {_explain(error)}") from None


def load_settings(file: Path | None = None, environ: Mapping[str, str] = os.environ) -> Settings:
    if file is None and (named := environ.get("CRASHCALL_CONFIG")):
        file = Path(named)
    if file is None and DEFAULT_FILE.exists():
        file = DEFAULT_FILE
    values = read_toml(file) if file else {}
    sections = {name: _table(values, name) | _overrides(environ, name) for name in SECTIONS}
    for field in Settings.model_fields.keys() - {"sections"}:
        if value := environ.get(variable_for(field), "").strip():
            values[field] = value
    try:
        return Settings.model_validate(values | {"sections": sections})
    except ValidationError as error:
        causes = _explain(error)
        for field in Settings.model_fields:  # by the name under which the user gave it
            if environ.get(variable := variable_for(field)):
                causes = re.sub(rf"\b{field}:", f"{variable}:", causes)
        raise UserError(f"bad setting: {causes}") from None


def variable_for(field: str) -> str:
    return field.upper() if field in _UNPREFIXED else f"CRASHCALL_{field.upper()}"


def read_toml(file: Path) -> dict[str, Any]:
    try:
        raw = file.read_bytes()
        return tomllib.loads(raw.decode("utf-16" if raw[:2] in _UTF16_MARKS else "utf-8-sig"))
    except OSError as error:
        raise UserError(f"cannot read the settings in {file}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise UserError(f"{file} is not UTF-8 text; save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise UserError(f"{file} is not valid TOML: {error}") from None


_UTF16_MARKS = (b"\xff\xfe", b"\xfe\xff")


def _table(values: dict[str, Any], name: str) -> dict[str, Any]:
    table = values.pop(name, {})
    if not isinstance(table, dict):
        raise UserError(f"bad setting: {name} must be a table, written [{name}]")
    return table


def _overrides(environ: Mapping[str, str], section: str) -> dict[str, Any]:
    prefix = f"CRASHCALL_{section.upper()}_"
    return {
        name.removeprefix(prefix).lower(): value
        for name, value in environ.items()
        if name.startswith(prefix) and value
    }


def _explain(error: ValidationError) -> str:
    return explain(error).replace("Extra inputs are not permitted", "no such setting")
