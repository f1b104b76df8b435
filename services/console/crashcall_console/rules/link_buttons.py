"""Which buttons the page behind a link has."""

from crashcall_store.records.actions import ActionKind
from crashcall_store.records.handling import Incident, Standing
from crashcall_store.records.incidents import Recipient

_ALLOWED: dict[str, tuple[ActionKind, ...]] = {
    "crew": ("acknowledge", "refuse", "arrived", "clear"),
    "dispatch": ("acknowledge", "refuse", "outside_help", "arrived"),
}
_OFFERED: dict[Standing, list[ActionKind]] = {
    "asked": ["acknowledge", "refuse"],
    "declined": ["acknowledge"],
    "yours": ["arrived", "refuse"],
    "on_scene": ["clear"],
    "calling": ["acknowledge", "outside_help"],
    "coming": ["arrived"],
}


def allowed(role: str, answer: object) -> ActionKind | None:
    return next((kind for kind in _ALLOWED.get(role, ()) if kind == answer), None)


def offered(incident: Incident, to: Recipient, standing: Standing) -> list[ActionKind]:
    """The likeliest first."""
    if standing == "yours" and incident.delayed:
        return ["acknowledge", *_OFFERED[standing]]
    if standing == "calling" and incident.phase == "acknowledged":
        buttons: list[ActionKind] = ["outside_help", "arrived"]
    else:
        buttons = _OFFERED.get(standing, [])
    return [kind for kind in buttons if allowed(to.role, kind)]
