"""The languages that are shipped, and facts enough to reach every branch of their templates."""

import random
from typing import get_args

from crashcall_schemas.registry import VehicleType
from crashcall_store.records.handling import Incident, Standing
from crashcall_store.records.incidents import Purpose, Recipient
from crashcall_wording.facts import RESPONDING, Situation, facts_of
from crashcall_wording.phrasebook import Phrasebook
from crashcall_wording.settings import WordingSettings
from tests.notifier.world import DESK, SITE, VEHICLE, crash_at

TRANSLATIONS = ["de", "es", "fr", "hi", "pt"]
BOOK = Phrasebook(WordingSettings())
NOW_S = 1_800_000_000

_CHOICES = {
    "standing": get_args(Standing),
    "purpose": get_args(Purpose),
    "news": (None, "closed", "arrived", "delayed"),
    "severity": ("minor", "moderate", "severe"),
    "direction": (None, "front", "rear", "left", "right"),
    "vehicle_type": get_args(VehicleType),
    "age_min": (0, 2, 61, 120, 125, 800, 3000),
    "eta_min": (None, 1, 4),
    "occupants": (None, 0, 1, 2, 5),
    "vehicles": (1, 2),
    "injury_risk": (None, "raised", "high"),
    "accuracy_m": (None, 5, 400),
    "fix_age_min": (0, 3),
    "lat": (None, "-12.05630", "42.50630"),
    **dict.fromkeys(("driver", "plate", "road", "place", "note", "hospital"), (None, "123")),
    **dict.fromkeys(("crew", "delayed_crew", "ring", "link"), (None, "123")),
    **dict.fromkeys(("sos", "sos_pressed", "reported", "rollover", "lower_bound"), (False, True)),
    **dict.fromkeys(("doubtful", "moving", "taken_over", "closed_by_time", "keys"), (False, True)),
    "impact_position": (None, "42.4,1.5"),
}


def usual(role, **more):
    site = SITE.model_copy(update={"road": "CG-1"})
    crash = crash_at(NOW_S, location=site, vehicle_class="van")
    incident = Incident(
        code="123456", vehicle=VEHICLE, severity="severe", phase="confirmed", ring=DESK
    )
    facts = facts_of(Situation(crash, incident, Recipient(role=role), NOW_S), WordingSettings())
    ways = {"code": "123456", "link": "https://example.org/ack/123456/0123456789abcdef"}
    known = {"keys": True, "arrived_time": "08:10", "hospital_min": 9}
    return facts | ways | known | more


def varied(count):
    """Names are digits, so that every word in a message is the template's own."""
    choose = random.Random(1).choice
    facts = usual("crew", vehicle_id="123", sender="123", name="123", zone="+01")
    for _ in range(count):
        role = choose(("crew", "dispatch", "family"))
        chosen = {name: choose(values) for name, values in _CHOICES.items()}
        yield facts | chosen | {"role": role, "responding": role in RESPONDING}
