"""How an incident stands for one person. The notifier's messages and the console's answers to
keys, replies and links all come from here, so they cannot disagree."""

from crashcall_store.records.handling import DISPATCHED, Incident, Standing
from crashcall_store.records.incidents import Recipient

KEEPS_A_CREW_AWAY: tuple[Standing, ...] = ("not_yours", "done", "cancelled", "closed")


def standing_of(incident: Incident, to: Recipient) -> Standing:
    if incident.phase == "cancelled":
        return "cancelled"
    return _for_crew(incident, to) if to.role == "crew" else _for_others(incident)


def has_arrived(incident: Incident) -> bool:
    return incident.help is not None and incident.help.arrived_s is not None


def _for_others(incident: Incident) -> Standing:
    if has_arrived(incident):
        return "arrived"
    if incident.phase == "closed":
        return "closed"
    if incident.phase not in DISPATCHED:
        return "noted"
    return "coming" if incident.help else "calling"


def _for_crew(incident: Incident, to: Recipient) -> Standing:
    help_ = incident.help
    theirs = bool(help_ and help_.by and help_.by.key == to.key)
    if incident.phase == "closed":
        return "done" if theirs and has_arrived(incident) else "closed"
    if theirs:
        return "on_scene" if has_arrived(incident) else "yours"
    if help_ or incident.phase not in DISPATCHED:
        return "not_yours"
    if incident.delayed and incident.delayed.to.key == to.key:
        return "yours"
    if (told := incident.told.get(to.key)) and told.standing in KEEPS_A_CREW_AWAY:
        return "not_yours"  # until it is paged again
    return "declined" if to.responder_id in incident.paging.refused else "asked"
