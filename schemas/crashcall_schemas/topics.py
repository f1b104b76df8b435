"""The one registry of MQTT topics."""

from dataclasses import dataclass

from crashcall_schemas.base import Message
from crashcall_schemas.events import CrashEvent, Rejected, Stage, VehicleWarning
from crashcall_schemas.frame import Frame
from crashcall_schemas.registry import ResponderPosition
from crashcall_schemas.unit import Command, Signal, UnitStatus

ROOT = "crashcall/v1/"


@dataclass(frozen=True)
class Topic:
    name: str
    path: str
    model: type[Message]
    inbound: bool  # towards the services
    summary: str

    def of(self, owner_id: str = "") -> str:
        return ROOT + self.path.format(id=owner_id)

    @property
    def filter(self) -> str:
        """Matches this topic for every id."""
        return self.of("+")


def owner_of(topic: str) -> str:
    """The vehicle's or responder's id in a topic that matched a `filter`. Not yet validated."""
    return topic.split("/")[3]


FRAMES = Topic("frames", "vehicles/{id}/frames", Frame, True, "Sensor data, JSON or binary.")
SIGNALS = Topic("signals", "vehicles/{id}/signals", Signal, True, "Buttons in the cab.")
STATUS = Topic("status", "vehicles/{id}/status", UnitStatus, True, "The unit's health, retained.")
COMMANDS = Topic("commands", "vehicles/{id}/commands", Command, False, "Acks and news for a unit.")
POSITION = Topic(
    "position", "responders/{id}/position", ResponderPosition, True, "Where an ambulance is."
)
CRASHES: dict[Stage, Topic] = {
    "detected": Topic("detected", "crashes/{id}/detected", CrashEvent, False, "A new crash."),
    "located": Topic("located", "crashes/{id}/located", CrashEvent, False, "Place, responders."),
    "updated": Topic("updated", "crashes/{id}/updated", CrashEvent, False, "Any later change."),
}
WARNINGS = Topic("warnings", "warnings/{id}", VehicleWarning, False, "Over-speed and the like.")
REJECTED = Topic("rejected", "rejected", Rejected, False, "What was refused, and why.")

ALL = (FRAMES, SIGNALS, STATUS, COMMANDS, POSITION, *CRASHES.values(), WARNINGS, REJECTED)
