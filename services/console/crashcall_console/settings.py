"""The `[console]` table of the settings."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from crashcall_runtime.settings import Section, check_url

_TILE_URL = re.compile(r"(https?://(?:\{s\}\.)?[A-Za-z0-9.-]+(?::\d{1,5})?)/\S+")


def _web_url(url: str) -> str:
    check_url("https", "http")(url)
    return url  # with its last slash, which matters to some receivers


class ConsoleSettings(Section):
    tile_url: str | None = Field(
        None,
        description="A source of map tiles, such as `https://tiles.example/{z}/{x}/{y}.png`. It "
        "learns where your crashes are. Without it, your imported roads are drawn.",
    )
    tile_attribution: str = Field(
        "", description="The credit that the source of tiles asks for, as plain text."
    )
    heartbeat_url: Annotated[str, AfterValidator(_web_url)] | None = Field(
        None,
        repr=False,
        description="An outside watcher, which is called every minute while all is well.",
    )

    @model_validator(mode="after")
    def _tile_template(self) -> Self:
        url = self.tile_url
        if url and not (_TILE_URL.fullmatch(url) and _placeholders(url) == {"z", "x", "y"}):
            raise ValueError("tile_url must look like https://host/{z}/{x}/{y}.png")
        return self

    @property
    def tile_origin(self) -> str:
        """As a content security policy names it."""
        match = _TILE_URL.fullmatch(self.tile_url or "")
        return match[1].replace("{s}", "*") if match else ""


def _placeholders(url: str) -> set[str]:
    """Less those that Leaflet fills in unasked."""
    return set(re.findall(r"\{(.*?)\}", url.replace("{-y}", "{y}"))) - {"s", "r"}
