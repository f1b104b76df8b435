import pytest

from crashcall_schemas.base import utc
from crashcall_schemas.events import CrashEvent, Location, RankedResponder, TrackPoint
from crashcall_schemas.registry import Vehicle

IMPACT_S = 1_777_887_000


@pytest.fixture
def vehicle():
    return Vehicle(
        vehicle_id="van-1", plate="AB 123", driver="Demo driver 1", vin="wvwzzz1jzxw000001"
    )


@pytest.fixture
def crash():
    track = [
        TrackPoint(time=utc(IMPACT_S - back_s), lat=-36.85 - back_s / 3600, lon=174.76)
        for back_s in (3, 2, 1, 0)
    ]
    crew = RankedResponder(responder_id="A1", eta_s=200, distance_m=3000, lat=-36.87, lon=174.77)
    return CrashEvent(
        crash_id="c1",
        vehicle_id="van-1",
        revision=2,
        time=utc(IMPACT_S),
        status="located",
        severity="severe",
        delta_v_kmh=41.5,
        direction="front",
        reasons=["speed changed by 42 km/h", "airbag fired"],
        occupants=2,
        track=track,
        location=Location(lat=-36.85, lon=174.76, accuracy_m=12, heading_deg=359.5, road="Quay St"),
        responders=[crew],
        route=[(-36.87, 174.77), (-36.85, 174.76)],
    )
