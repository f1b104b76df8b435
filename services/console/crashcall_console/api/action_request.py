"""What an operator can ask for, and which fields go with each kind."""

from typing import Annotated

from fastapi import HTTPException
from pydantic import AfterValidator, Field

from crashcall_console.api.shapes import Body, require_real_position
from crashcall_console.rules.decisions import Kind
from crashcall_schemas.base import Id, Latitude, Longitude
from crashcall_schemas.limits import MAX_ACCURACY_M

MAX_CREW_NOTE = 200  # it is read out on a call

_GOES_ONLY_WITH = {
    "responder_id": ("reassign", "going"),
    "send_id": ("retry",),
    "eta_s": ("going", "outside_help"),
    "reason": ("cancel", "close"),
    "text": ("note", "crew_note"),
    "lat": ("place",),
    "lon": ("place",),
    "accuracy_m": ("place",),
}
_NEEDS = {
    "going": ("responder_id",),
    "note": ("text",),
    "crew_note": ("text",),
    "place": ("lat", "lon"),
}


def _one_line(text: str | None) -> str | None:
    return " ".join((text or "").split()) or None


Words = Annotated[str | None, AfterValidator(_one_line)]


class ActionRequest(Body):
    kind: Kind = Field(
        description="`seen` changes nothing else. `acknowledge` takes the crash over and stops "
        "paging. Only `going` and `outside_help` tell anyone that help is on its way. A `note` "
        "stays in the timeline, while a `crew_note` replaces the crash's `note` and is sent."
    )
    responder_id: Id | None = Field(
        None, description="For `going`. For `reassign`, the next one if unset."
    )
    send_id: Id | None = Field(None, description="For `retry`; every failed send if unset.")
    eta_s: float | None = Field(None, ge=0, le=86400, description="For `going`, `outside_help`.")
    reason: Words = Field(None, max_length=200, description="For `cancel`, `close`. Never sent.")
    text: Words = Field(None, max_length=2000, description="For `note`, `crew_note`.")
    lat: Latitude | None = Field(None, description="For `place`.")
    lon: Longitude | None = Field(None, description="For `place`.")
    accuracy_m: float | None = Field(None, gt=0, le=MAX_ACCURACY_M, description="For `place`.")
    revision: int | None = Field(
        None,
        ge=0,
        description="Of the crash as you saw it. The action is refused if something that bears on "
        "it has changed since. If unset, it covers nothing later than the request.",
    )

    def check_fields(self) -> None:
        for field, kinds in _GOES_ONLY_WITH.items():
            if getattr(self, field) is not None and self.kind not in kinds:
                raise HTTPException(422, f"{field}: goes only with `{'` or `'.join(kinds)}`")
        for field in _NEEDS.get(self.kind, ()):
            if getattr(self, field) is None:
                raise HTTPException(422, f"{field}: is needed with `{self.kind}`")
        if self.kind == "crew_note" and len(self.text or "") > MAX_CREW_NOTE:
            raise HTTPException(422, f"text: may have at most {MAX_CREW_NOTE} characters")
        if self.lat is not None and self.lon is not None:
            require_real_position(self.lat, self.lon)
