"""The `[notifier]` settings that wording depends on. The console reads them too."""

from pathlib import Path
from typing import Annotated, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, Field

from crashcall_runtime.settings import Section, Settings
from crashcall_schemas.registry import Language, Name


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError("must be a time zone such as Europe/Madrid") from None
    return name


class WordingSettings(Section):
    templates_dir: Path | None = Field(
        None, description="A folder with your own wording. The console needs it too."
    )
    language: Language = Field(
        "en", description="The language for anyone who has none of their own."
    )
    time_zone: Annotated[str, AfterValidator(_known_zone)] = Field(
        "UTC", description="The zone of the times in messages."
    )
    sender_name: Name = Field(
        "Crashcall", description="Who the messages to relatives say they are from."
    )

    @classmethod
    def among(cls, settings: Settings) -> Self:
        table = settings.sections.get("notifier", {})
        own = {name: value for name, value in table.items() if name in cls.model_fields}
        return settings.model_copy(update={"sections": {"notifier": own}}).section("notifier", cls)
