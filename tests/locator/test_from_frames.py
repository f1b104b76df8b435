"""Wrong and moving fixes as a unit sends them, through the detector and a real store."""

import pytest

from crashcall_locator.position.best_fix import best_fix
from tests.detector.conftest import Bench
from tests.locator.journeys import off_m
from tests.locator.maps import LON, at
from tests.support.frames import drive, iso


@pytest.fixture
def bench(sync_store):
    return Bench(sync_store)


def fix_at(east_m, **fields):
    return at(east_m, 0) | {"accuracy_m": 5} | fields


def stream(bench, frames):
    for frame in frames:
        bench.now_s += 1
        bench.send(frame)


def places(bench):
    return [best_fix(change.event) for change in bench.changes]


@pytest.mark.parametrize(
    ("second", "wrong"),
    [
        (0, fix_at(0, lon=-LON)),
        (6, fix_at(0, lon=-LON)),
        (6, fix_at(5000)),
        (7, fix_at(5000)),
        (20, fix_at(45_000, accuracy_m=0)),
    ],
    ids=["first", "flipped at impact", "off at impact", "off after it", "off after rest"],
)
def test_a_wrong_fix_reaches_no_event(bench, second, wrong):
    frames = drive(60, seconds=25, start_s=bench.now_s)
    fixes = [fix_at(17 * min(t - 6, 0)) for t in range(25)]
    fixes[second] = wrong
    stream(bench, [frame | {"fix": fix} for frame, fix in zip(frames, fixes, strict=True)])
    assert {(off_m(place) < 20, place.accuracy_m, place.doubtful) for place in places(bench)} == {
        (True, 5, False)
    }
    assert bench.crashes[0].injury_risk == "raised"


@pytest.mark.parametrize("own_fix", [fix_at(0), fix_at(0, lon=-LON)], ids=["right", "wrong"])
def test_an_sos_at_speed_is_followed_to_rest_through_a_restart(bench, own_fix):
    frames = [
        {"boot": "a", "seq": t + 9, "time": iso(bench.now_s + t + 10)}
        | {"speed_kmh": min(90, max(0, 9 * (105 - t))), "fix": fix_at(25 * min(t, 100))}
        for t in range(-9, 110)
    ]
    stream(bench, frames[:10])
    sos = {"id": "1", "time": iso(bench.now_s + 0.6), "kind": "sos", "fix": own_fix}
    bench.send(sos, kind="signals")
    stream(bench, frames[10:80])
    bench.wait(0)
    bench.restart()
    stream(bench, frames[80:])
    assert len(bench.crashes) == 1
    first, *on_the_way, last = places(bench)
    assert (off_m(first), off_m(last, 2500), last.moving) == (0, 0, False)
    assert all(place.moving and not place.doubtful for place in [first, *on_the_way])
