"""The `[notifier]` settings."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from crashcall_runtime.settings import Settings, check_url
from crashcall_schemas.registry import Email, Phone
from crashcall_wording.settings import WordingSettings


def _web_url(url: str) -> str:
    check_url("https", "http")(url)
    return url  # with its last slash, which matters to some receivers


def _listed(value: Any) -> Any:
    return value.replace(",", " ").split() if isinstance(value, str) else value


class NotifierSettings(WordingSettings):
    crews_per_round: int = Field(
        2,
        ge=0,
        le=20,
        description="How many crews may fail to answer before the desk is paged. With 0, only the "
        "desk is paged.",
    )
    copy_dispatch: bool = Field(
        False, description="Texts the desk whenever a crew is paged for a new crash."
    )
    locator_wait_s: float = Field(
        3, ge=0, le=60, description="How long to wait for the locator before alerting without it."
    )
    overdue_s: float = Field(
        300,
        ge=0,
        le=24 * 3600,
        description="How late help may be before the desk and another crew are paged.",
    )
    close_after_s: float = Field(
        4 * 3600,
        gt=0,
        le=24 * 3600,
        description="When a forgotten incident is closed and its ambulance freed.",
    )
    crashes_per_vehicle: int = Field(
        5,
        ge=1,
        description="How many like crashes a unit may report in 6 hours before it counts as stuck.",
    )

    request_timeout_s: float = Field(
        10, gt=0, le=60, description="How long one attempt to send may take."
    )
    give_up_after_s: float = Field(
        3600, gt=0, le=24 * 3600, description="How long a message is retried during an outage."
    )
    calls_per_s: float | None = Field(
        None,
        gt=0,
        description="The limit on each notifier's calls, so divide the account's rate among them. "
        "Unset, it is 1, or unlimited with `twilio_base_url`.",
    )
    texts_per_s: float | None = Field(
        None,
        gt=0,
        description="The limit on each notifier's text segments. Set it to the sender's rate, so "
        "that urgent texts can overtake others.",
    )

    contact_phone: Phone | None = Field(
        None,
        description="The number that relatives are told to ring. Unset, it is the first desk's, "
        "or else the owner's.",
    )

    smtp_url: Annotated[str, AfterValidator(check_url("smtp", "smtps"))] | None = Field(
        None,
        repr=False,
        description="The mail server, as `smtp://user:password@host:587` or `smtps://…`. A "
        "password is sent only over TLS, except on loopback.",
    )
    smtp_ca_file: Path | None = Field(
        None, description="The certificate of the mail server's own authority, in PEM."
    )
    email_from: Email | None = Field(None, description="The address that e-mail comes from.")
    webhook_urls: Annotated[
        list[Annotated[str, AfterValidator(_web_url)]], BeforeValidator(_listed)
    ] = Field(
        [],
        repr=False,
        description="Where each change of status is posted. In a variable, separate them with "
        "commas.",
    )
    webhook_secret: SecretStr | None = Field(
        None, min_length=16, description="The key that signs webhooks, of at least 16 characters."
    )

    @model_validator(mode="after")
    def _whole_channels(self) -> Self:
        if self.smtp_url and not self.email_from:
            raise ValueError("smtp_url needs email_from")
        if self.webhook_urls and not self.webhook_secret:
            raise ValueError("webhook_urls needs webhook_secret")
        return self


class Policy(NotifierSettings):
    """Every setting that the notifier's decisions depend on."""

    countdown_s: float = 30
    acknowledge_s: float = 60
    demo: bool = False
    only_a_sandbox: bool = False  # texts and calls reach nobody, and units must not think they do

    @classmethod
    def of(cls, settings: Settings) -> Self:
        values = dict(settings.section("notifier", NotifierSettings))
        if settings.demo:  # a demo must reach nobody
            values |= {"smtp_url": None, "webhook_urls": []}
        return cls(
            **values,
            countdown_s=settings.countdown_s,
            acknowledge_s=settings.acknowledge_s,
            demo=settings.demo,
            only_a_sandbox=settings.sandbox and not settings.demo,
        )
