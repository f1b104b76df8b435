"""The risk that someone in a vehicle is severely injured. See docs/internals/injury.md."""

import math

from crashcall_detection.findings import Profile, Verdict
from crashcall_schemas.events import Direction, InjuryRisk

HIGH = 0.20  # the CDC panel's threshold for urgent transport to a trauma centre
RAISED = 0.05

# A logistic fit to NASS-CDS 2000 to 2010, for an ISS of 15 or more, or death.
_INTERCEPT = -14.3919
_PER_LOG_KMH = 3.1251
_BY_DIRECTION: dict[Direction, float] = {
    "front": 0.0,
    "left": 1.6763,  # the driver's side in those crashes
    "right": 1.2447,
    "rear": -0.9735,
}
_ORDER: tuple[InjuryRisk | None, ...] = (None, "low", "raised", "high")


def probability(delta_v_kmh: float, direction: Direction) -> float:
    """For a car or a van that is driven from the left seat, and did not roll over."""
    if delta_v_kmh <= 0:
        return 0.0
    z = _INTERCEPT + _PER_LOG_KMH * math.log(delta_v_kmh) + _BY_DIRECTION[direction]
    return (1 + math.tanh(z / 2)) / 2


def band(delta_v_kmh: float, direction: Direction | None) -> InjuryRisk:
    """Nobody tells us where people sit, so a blow to either side counts as one to the driver's."""
    side: Direction = "left" if direction == "right" else direction or "front"
    chance = probability(delta_v_kmh, side)
    return "high" if chance >= HIGH else "raised" if chance >= RAISED else "low"


def injury_risk(verdict: Verdict, profile: Profile) -> InjuryRisk | None:
    """None where no model applies, and wherever "low" would be a guess."""
    if profile.vehicle not in ("car", "van") or profile.unit != "fixed" or verdict.occupants == 0:
        return None
    risk = band(verdict.delta_v_kmh, verdict.direction) if verdict.delta_v_kmh else None
    if verdict.rollover:  # the fit leaves these out; one in twenty has a severe injury
        return higher_risk(risk, "raised")
    if risk == "low" and verdict.delta_v_kmh:
        at_worst = band(verdict.delta_v_kmh, verdict.direction or "left")
        if verdict.lower_bound or verdict.clipped or verdict.impacts > 1 or at_worst != "low":
            return None
    return risk


def higher_risk(one: InjuryRisk | None, other: InjuryRisk | None) -> InjuryRisk | None:
    """A risk that was told is never taken back, but "low" yields to a later lack of any."""
    return other if one == "low" else max(one, other, key=_ORDER.index)
