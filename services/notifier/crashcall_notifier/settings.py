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
    crews_per_round: int = Field(2, ge=0, le=20)
    copy_dispatch: bool = False
    locator_wait_s: float = Field(3, ge=0, le=60)
    overdue_s: float = Field(300, ge=0, le=24 * 3600)
    close_after_s: float = Field(4 * 3600, gt=0, le=24 * 3600)
    crashes_per_vehicle: int = Field(5, ge=1)

    request_timeout_s: float = Field(10, gt=0, le=60)
    give_up_after_s: float = Field(3600, gt=0, le=24 * 3600)
    calls_per_s: float | None = Field(None, gt=0)
    texts_per_s: float | None = Field(None, gt=0)

    contact_phone: Phone | None = None

    smtp_url: Annotated[str, AfterValidator(check_url("smtp", "smtps"))] | None = Field(
        None, repr=False
    )
    smtp_ca_file: Path | None = None
    email_from: Email | None = None
    webhook_urls: Annotated[
        list[Annotated[str, AfterValidator(_web_url)]], BeforeValidator(_listed)
    ] = Field([], repr=False)
    webhook_secret: SecretStr | None = Field(None, min_length=16)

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
