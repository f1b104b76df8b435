"""Reads an incident as any release stored it."""

import re

from pydantic import BaseModel

from crashcall_store.records.handling import (
    CabNews,
    Details,
    Help,
    Incident,
    Phase,
    Point,
    Standing,
    Told,
)
from crashcall_store.records.incidents import Send

_SAID: dict[str, Standing] = {
    "page": "calling", "alert": "calling", "minor": "noted", "held": "noted",
    "help_is_coming": "coming", "stand_down": "cancelled", "covered": "not_yours",
}  # fmt: skip
_CAB_WAS_TOLD: dict[Phase, CabNews] = {
    "countdown": "countdown", "confirmed": "dispatching", "acknowledged": "help_is_coming",
    "cancelled": "cancelled", "closed": "closed",
}  # fmt: skip
_POSITION = re.compile(r"(-?\d+\.\d{5}),(-?\d+\.\d{5})")


class _FirstRelease(BaseModel):
    told_position: Point | None = None


def parse_incident(stored: bytes, sends: list[Send]) -> Incident:
    incident = Incident.model_validate_json(stored)
    if "told" not in incident.model_fields_set:
        _upgrade(incident, _FirstRelease.model_validate_json(stored).told_position, sends)
    return incident


def _upgrade(incident: Incident, place: Point | None, sends: list[Send]) -> None:
    """The first release kept no account of what people were told, but its sends show it."""
    for send in sends:
        if send.state != "withdrawn" and incident.phase != "closed":  # that is no news by now
            _replay(incident, send, place)
    if incident.phase == "acknowledged":  # in that release, this said that help was coming
        accepted_s = max((send.created.timestamp() for send in sends), default=None)
        incident.help = Help(accepted_s=accepted_s, by=incident.crew.to if incident.crew else None)
    incident.paged = incident.reached
    incident.cab = _CAB_WAS_TOLD.get(incident.phase)


def _replay(incident: Incident, send: Send, place: Point | None) -> None:
    if said := _SAID.get(send.purpose):
        incident.told[send.to.key] = Told(
            to=send.to,
            standing="asked" if (said, send.to.role) == ("calling", "crew") else said,
            details=Details(place=place, severity=incident.severity),
            crew_id=incident.crew.responder_id if incident.crew and said == "coming" else None,
        )
    told, given = incident.told.get(send.to.key), _POSITION.search(send.text or "")
    if told and given:
        told.details.place = (float(given[1]), float(given[2]))
