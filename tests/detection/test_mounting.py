import numpy as np
import pytest

from crashcall_detection.detector import Calibration, Detector
from crashcall_detection.findings import Profile
from tests.detection.judging import crashes, drive, frames

BACKWARDS = (0, 0, 180)
ON_EDGE = (90, 0, 90)


def learned(blocks):
    detector = Detector(Profile())
    for block in blocks:
        detector.feed(block)
    return detector.calibration


def test_gravity_is_learned_from_the_first_third_of_a_second():
    [verdict] = crashes(frames(drive(60).cruise(0.3).hit(40), 0.1, mounting=ON_EDGE, speed=False))
    assert verdict.delta_v_kmh == pytest.approx(40, abs=1)


def test_a_long_acceleration_is_not_mistaken_for_a_tilt():
    calibration = learned(frames(drive().change_speed(100, 0.3).cruise(3), bias_g=0))
    assert calibration.gravity == pytest.approx((0, 0, 1), abs=0.03)
    assert calibration.forward == pytest.approx((1, 0, 0), abs=0.1)


def test_without_speed_too_driving_does_not_drag_gravity_along():
    script = drive().cruise(1).change_speed(120, 0.3).corner(0.5, 10)
    gravity = learned(frames(script, speed=False, bias_g=0)).gravity
    assert gravity == pytest.approx((0, 0, 1), abs=0.1)


def test_a_start_under_braking_is_soon_corrected():
    script = drive(60).slide(0.4, 0.03, duration_s=2).cruise(20)
    gravity = learned(frames(script, speed=False, bias_g=0)).gravity
    assert gravity == pytest.approx((0, 0, 1), abs=0.06)


def test_forward_is_learned_from_speed_changes():
    script = drive(30).cruise(3).change_speed(60, 0.25).cruise(3).hit(40).cruise(1)
    assert crashes(frames(script, mounting=BACKWARDS))[0].direction == "front"


def test_forward_is_taken_from_the_settings():
    blocks = frames(drive(60).cruise(3).hit(40, 90).cruise(1), mounting=BACKWARDS)
    assert crashes(blocks, forward="-x")[0].direction == "left"


def test_direction_is_unknown_rather_than_guessed_for_a_tilted_unit():
    blocks = frames(drive(60).cruise(3).hit(40).cruise(1), mounting=ON_EDGE)
    assert crashes(blocks)[0].direction is None


def test_a_stored_calibration_gives_direction_at_once():
    stored = learned(frames(drive(30).cruise(3).change_speed(60, 0.25), mounting=ON_EDGE)).to_json()
    blocks = frames(drive(60).hit(40, 270).cruise(1), mounting=ON_EDGE)
    assert crashes(blocks, calibration=Calibration.from_json(stored))[0].direction == "right"


@pytest.mark.parametrize("roll_deg", [30, 90, 180])
def test_gravity_is_learned_again_after_the_unit_has_moved(roll_deg):
    gravity = learned(frames(drive(60).cruise(20).turn(roll_deg, 0.2).cruise(20))).gravity
    angle = np.radians(roll_deg)
    assert gravity == pytest.approx((0, np.sin(angle), np.cos(angle)), abs=0.05)


@pytest.mark.parametrize("text", ["", "{", '{"version": 2}', '{"gravity": [1, 2]}'])
def test_a_damaged_or_newer_calibration_is_refused(text):
    with pytest.raises(ValueError, match="Calibration"):
        Calibration.from_json(text)


def test_a_calibration_of_the_first_release_loads():
    stored = (
        '{"version":1,"gravity":[0.0,1.0,0.0],"forward":[0.0,0.0,1.0],"former_gravity":null,'
        '"fit":[9.0,[0.0,1.0,0.0],0.0,0.0,[0.0,0.0,0.0]],"learned_to":["b",8,8.0],'
        '"cabin":[2,8.0,null,null,0.0]}'
    )
    calibration = Calibration.from_json(stored)
    assert (calibration.forward, calibration.cabin.occupants) == ((0, 0, 1), 2)
    assert Detector(Profile(unit="phone"), calibration).calibration == calibration
