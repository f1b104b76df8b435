"""The track filter: of the fixes that a receiver gave, the run that one vehicle could have driven.

Each fix is a vote, worth less if it is vague. The chain of fixes with the most votes wins. A chain
may jump further than a vehicle can drive, for a price in votes: so a stray fix is left out, and a
true move is believed once enough fixes agree on it.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

from crashcall_schemas.distance import distance_m
from crashcall_schemas.events import TrackPoint

_ASSUMED_ACCURACY_M = 20.0  # for a receiver that states none
_SHARP_M = 30.0  # up to this, a fix has a whole vote
_RADII = 1.5  # a third of fixes lie outside their stated radius
_TOP_KMH = 250.0
_UNSEEN_KMH = 100.0  # over the stated speed, which is zero on a ferry or a tow truck
_GAIN_KMH_PER_S = 2.0
_DRIFT_KMH = 50.0  # a vehicle that was slow at both ends of a gap may have sped up between
_JUMP_VOTES = 2.5  # for up to a kilometre, and as many again for each tenfold
_STRAIN_VOTES = 0.2  # for a step that is only just possible: it settles ties
_WITNESSES = 10  # a rival that is older than this many believed fixes is forgotten
_CLEAR_LEAD = 2.6  # times the rivals' votes


def believed(fixes: Iterable[TrackPoint]) -> list[TrackPoint]:
    """Oldest first. The last has a `doubt_m` if its rivals are not clearly outvoted."""
    ordered = sorted(fixes, key=lambda fix: fix.time)
    if not ordered:
        return []
    chain = _best_chain(ordered)
    return with_doubt(chain, _doubt_m(chain, ordered))


def with_doubt(track: Sequence[TrackPoint], doubt_m: float | None) -> list[TrackPoint]:
    """The track with this doubt on its last fix, and none on the others."""
    doubts_m = [*[None] * (len(track) - 1), doubt_m]
    return [
        fix if fix.doubt_m == own_m else fix.model_copy(update={"doubt_m": own_m})
        for fix, own_m in zip(track, doubts_m, strict=False)
    ]


def best_at(track: Sequence[TrackPoint], time: datetime) -> TrackPoint:
    """The believed fix that says most about that moment: a sharp one beats a newer vague one."""

    def radius_m(fix: TrackPoint) -> float:
        age_s = abs((time - fix.time).total_seconds())
        return accuracy_m(fix) + age_s * max(fix.speed_kmh or 0, _DRIFT_KMH) / 3.6

    return min(reversed(track), key=radius_m)


def latest(fixes: Iterable[TrackPoint]) -> TrackPoint | None:
    """Where these fixes leave the vehicle."""
    if not (track := believed(fixes)):
        return None
    return with_doubt([best_at(track, track[-1].time)], track[-1].doubt_m)[0]


def accuracy_m(fix: TrackPoint) -> float:
    return fix.accuracy_m or _ASSUMED_ACCURACY_M


def apart_m(one: TrackPoint, other: TrackPoint) -> float:
    return distance_m((one.lat, one.lon), (other.lat, other.lon))


def apart_s(one: TrackPoint, other: TrackPoint) -> float:
    return abs((one.time - other.time).total_seconds())


@dataclass(slots=True)
class _Chain:
    votes: float
    last: TrackPoint
    anchor: TrackPoint  # its most telling fix, so that a vague one is no stepping stone
    before: "_Chain | None" = None


def _best_chain(fixes: list[TrackPoint]) -> list[TrackPoint]:
    chains: list[_Chain] = []  # the best that ends at each fix, most votes first
    for fix in fixes:
        chains.insert(0, _ending_at(fix, chains))
        chains.sort(key=lambda chain: -chain.votes)  # of equals, the newer stays ahead
    link: _Chain | None = chains[0]
    track = []
    while link:
        track.append(link.last)
        link = link.before
    return track[::-1]


def _ending_at(fix: TrackPoint, chains: list[_Chain]) -> _Chain:
    best = _Chain(0.0, fix, fix)
    for chain in chains:
        if chain.votes <= best.votes:
            break
        strain = _strain(chain.last, fix)
        if chain.anchor is not chain.last:
            strain = max(strain, _strain(chain.anchor, fix))
        price = _STRAIN_VOTES * strain**2 if strain <= 1 else _jump_votes(chain.anchor, fix)
        if chain.votes - price > best.votes:
            vague = strain <= 1 and best_at([chain.anchor, fix], fix.time) is not fix
            best = _Chain(chain.votes - price, fix, chain.anchor if vague else fix, chain)
    best.votes += _votes(fix)
    return best


def _votes(fix: TrackPoint) -> float:
    if abs(fix.lat) < 0.1 and abs(fix.lon) < 0.1:  # open sea, where receivers with no fix point
        return 0.01
    return max(0.25, min(1.0, math.sqrt(_SHARP_M / fix.accuracy_m))) if fix.accuracy_m else 0.9


def _jump_votes(one: TrackPoint, other: TrackPoint) -> float:
    return _JUMP_VOTES * math.log10(max(apart_m(one, other), 1000) / 100)


def _strain(one: TrackPoint, other: TrackPoint) -> float:
    """Over 1 if no vehicle could have been at both."""
    return apart_m(one, other) / _reach_m(one, other)


def _reach_m(one: TrackPoint, other: TrackPoint) -> float:
    elapsed_s, top_kmh = apart_s(one, other), _TOP_KMH
    if one.speed_kmh is not None and other.speed_kmh is not None:
        fastest_kmh = max(one.speed_kmh, other.speed_kmh) + _UNSEEN_KMH
        top_kmh = max(fastest_kmh, min(_TOP_KMH, fastest_kmh + _GAIN_KMH_PER_S * elapsed_s))
    return _RADII * (accuracy_m(one) + accuracy_m(other)) + elapsed_s * top_kmh / 3.6


def _doubt_m(chain: list[TrackPoint], fixes: list[TrackPoint]) -> float | None:
    last, witnesses = chain[-1], chain[-_WITNESSES:]
    recent = fixes if len(chain) < _WITNESSES else [f for f in fixes if f.time >= witnesses[0].time]
    rivals = [fix for fix in recent if _strain(fix, last) > 1]
    support = sum(_votes(fix) for fix in witnesses if fix not in rivals)
    if support < _CLEAR_LEAD * sum(map(_votes, rivals)):
        return round(max(apart_m(fix, last) + accuracy_m(fix) for fix in rivals))
    # A stored fix has lost its rivals, so its doubt lasts until others bear it out.
    doubted = [last] if support >= _CLEAR_LEAD else witnesses
    return max((fix.doubt_m for fix in doubted if fix.doubt_m), default=None)
