"""An incident: how far the notifier has got with one crash. Times in seconds are steady."""

from typing import Literal

from pydantic import BaseModel

from crashcall_schemas.events import Severity
from crashcall_schemas.registry import Responder, Vehicle
from crashcall_store.records.actions import Action
from crashcall_store.records.incidents import Recipient

Point = tuple[float, float]  # lat, lon

Phase = Literal[
    "waiting",  # for the locator
    "noted",  # no crew is wanted: a minor crash, a test, or a stuck unit
    "countdown", "confirmed", "acknowledged", "cancelled", "closed",
]  # fmt: skip
DISPATCHED: tuple[Phase, ...] = ("confirmed", "acknowledged")
CabNews = Literal["countdown", "cancelled", "dispatching", "help_is_coming", "closed"]
Timer = Literal["locator", "countdown", "page", "review", "overdue", "stay", "update", "close"]

# How things stand for one person. Every message, answer and link says this.
Standing = Literal[
    "asked", "declined", "yours", "on_scene", "done", "not_yours",  # for a crew
    "noted", "calling", "coming", "arrived",  # for anyone else
    "cancelled", "closed",
]  # fmt: skip


class Trip(BaseModel):
    """What a crew's positions have shown since it was relied on."""

    batch: int  # of the last sends before then
    fix_at_s: float = 0  # the newest fix looked at, on the crew's clock
    closest_m: float | None = None
    rerouting: bool = False  # the place has moved, so its time is being worked out again
    near: Point | None = None
    near_since_s: float | None = None


class Crew(BaseModel):
    """A responder that can be paged."""

    responder_id: str
    to: Recipient
    eta_s: float | None
    exclusive: bool  # an ambulance; a station can take several crashes
    busy: bool = False
    taken: bool = False  # reserved for another crash
    ranked: bool = True  # if not, it is paged only when an operator names it
    detour_m: float = 0  # by how much its road is longer than the straight line
    busy_since_s: float | None = None  # its last spell of being busy, when it was chosen
    trip: Trip | None = None


def can_be_paged(responder: Responder) -> bool:
    return bool(responder.phone or responder.notify_url) and responder.kind != "hospital"


class Paging(BaseModel):
    """How far escalation has got. A round is some crews, then the dispatch desk."""

    rounds: int = 0
    tried: list[str] = []
    lapses: int = 0
    rest_until_s: float = 0
    pages: dict[str, int] = {}
    refused: list[str] = []
    in_line: list[str] = []  # free when the desk was paged


class Help(BaseModel):
    """Someone has said that they are going."""

    accepted_s: float | None = None
    expected_s: float | None = None
    arrived_s: float | None = None
    inferred: bool = False  # the arrival, from the crew's position
    by: Recipient | None = None  # unset for help from outside the registry


class Details(BaseModel):
    """What a message says of a crash, as far as a change is worth another."""

    place: Point | None
    severity: Severity
    doubtful: bool = False
    moving: bool = False
    sos: bool = False
    high_risk: bool = False
    vehicles: int = 1
    given: Point | None = None  # the place, if an operator set it
    note: str | None = None
    time_s: float | None = None  # of the crash, in Unix time


class Told(BaseModel):
    """What one person has last been sent."""

    to: Recipient
    standing: Standing
    details: Details
    crew_id: str | None = None  # who was said to be coming
    muddled: bool = False  # what reached them may differ from this
    driving: bool = False  # a crew that may not read texts
    by_modem: bool = False
    updates: int = 0
    chases: int = 0  # updates about a vehicle that was still moving
    updated_s: float = 0


class Incident(BaseModel):
    code: str
    vehicle: Vehicle
    severity: Severity  # the highest acted on
    phase: Phase = "waiting"
    timers: dict[Timer, float] = {}
    paging: Paging = Paging()
    crew: Crew | None = None  # being paged, or on its way
    delayed: Crew | None = None  # it accepted, may still come, and is no longer relied on
    help: Help | None = None
    heading_for: Point | None = None  # the place that arrival is judged by
    given: Point | None = None  # the operator's place that the choice of crew was last checked for
    routed: tuple[str, Point] | None = None  # the crew and place of the crash's `assigned_route`
    acknowledged_by: str | None = None
    acknowledged_phone: str | None = None
    asked_by: str | None = None  # who last asked for help
    reached: bool = False  # a provider has taken a message about it
    paged: bool = False  # a real provider has taken a page, or a person is going
    callbacks_refused: bool = False
    urgent: bool = False  # help was asked for before the crash was located
    held: bool = False
    cancel: Action | None = None  # the cancel or close that ended it, while that stands
    ended_s: float | None = None
    last_press_s: float | None = None  # on the unit's clock
    cab: CabNews | None = None  # what it was last sent
    modem_numbers: list[str] = []
    ring: str | None = None  # the number that relatives are given
    handled: list[str] = []
    batches: int = 0
    told: dict[str, Told] = {}  # by the recipient's key
