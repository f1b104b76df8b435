"""Scripts for what is no crash, however it looks to an accelerometer."""

import math

from crashcall_detection.findings import KMH_PER_G_S
from crashcall_lab.simulator.cars import approach
from crashcall_lab.simulator.drive import Drive


def potholes(drive: Drive) -> None:
    approach(drive, drive.between(40, 90))
    for _ in range(3):
        drive.pothole(drive.between(2, 6)).cruise(drive.between(0.1, 2))
    drive.change_speed(0, drive.between(0.6, 0.95), pothole_g=drive.between(2, 5)).cruise(8)


def kerb(drive: Drive) -> None:
    approach(drive, drive.between(15, 40))
    sideways_g = drive.either_way() * drive.between(1, 3)
    drive.jolt((-drive.between(1, 2.5), sideways_g, drive.between(2, 5)), drive.between(0.03, 0.05))
    drive.change_speed(0, 0.5).cruise(8)


def speed_bump(drive: Drive) -> None:
    approach(drive, drive.between(30, 60))
    for _axle in range(2):
        drive.jolt((-0.6, 0, drive.between(1.5, 3)), drive.between(0.06, 0.1))
    drive.cruise(8)


def humpback_bridge(drive: Drive) -> None:
    air_s = drive.between(0.25, 0.5)
    approach(drive, 80).fly(air_s).land(air_s * KMH_PER_G_S / 2, 0.15).cruise(10)


def harsh_driving(drive: Drive) -> None:
    approach(drive, 110).corner(0.9, 4).corner(-0.9, 1.2).corner(0.9, 1.2)
    drive.change_speed(0, drive.between(0.9, 1.1)).change_speed(80, 0.6).cruise(5)


def slammed_door(drive: Drive) -> None:
    drive.cruise(5)
    for _ in range(2):
        drive.jolt((0.5, drive.either_way() * drive.between(2, 6), 1), drive.between(0.008, 0.02))
        drive.cruise(drive.between(1, 6))


def dropped_unit(drive: Drive) -> None:
    approach(drive, float(drive.rng.choice([0, 60])))
    fall_s = math.sqrt(2 * drive.between(0.3, 1.1) / 9.8)
    bounce_s = fall_s * drive.between(0.2, 0.6)
    drive.fly(fall_s, drive.between(-180, 180))
    drive.land((fall_s + bounce_s / 2) * KMH_PER_G_S, drive.between(0.01, 0.04))
    drive.fly(bounce_s, drive.between(-90, 90)).land(bounce_s / 2 * KMH_PER_G_S, 0.02)
    drive.cruise(drive.between(0.5, 4)).change_speed(0, 0.3).cruise(12)


def slipping_mount(drive: Drive) -> None:
    approach(drive, drive.between(40, 100))
    drive.turn(drive.either_way() * drive.between(40, 110), drive.between(0.1, 0.6))
    drive.jolt((0, 2, 1), 0.02).cruise(drive.between(12, 15)).change_speed(0, 0.4).cruise(8)


def glitches(drive: Drive) -> None:
    approach(drive, 70).fault("full_scale", 0.02).cruise(6).fault("stuck", 0.02).cruise(6)
    drive.fault("full_scale", 0.3).cruise(6).fault("stuck", 2).cruise(8)
    drive.fault("unknown", 0.7).cruise(3).fault("full_scale", 0.02).change_speed(0, 0.4).cruise(5)


def gaps(drive: Drive) -> None:
    approach(drive, 90).jolt((-1.2, 0, 1), 0.05)
    drive.fault("gap", 4).cruise(8).fault("gap", 12).change_speed(0, 0.4).turn(100, 1)
    drive.cruise(20)


def drives_hard(drive: Drive, duration_s: float) -> None:
    """Racing starts, emergency stops and bends at the limit of grip, on broken roads."""
    leans = drive.vehicle == "motorcycle"
    while drive.time_s < duration_s:
        drive.road_g = drive.between(0.03, 0.16)
        drive.change_speed(drive.between(30, 150), drive.between(0.2, 0.7 if leans else 0.55))
        for _ in range(drive.rng.integers(1, 5)):
            lateral_g = drive.either_way() * drive.between(0.2, 1.1 if leans else 0.95)
            drive.corner(lateral_g, drive.between(1.5, 8)).cruise(drive.between(0.1, 10))
            if drive.between(0, 1) < 0.3:
                drive.pothole(drive.between(1, 6)).cruise(drive.between(0.1, 3))
        pothole_g = drive.between(1, 5) * (drive.between(0, 1) < 0.2)
        slower_kmh = max(0.0, drive.speed_kmh - drive.between(20, 120))
        drive.change_speed(slower_kmh, drive.between(0.3, 1.0), pothole_g=pothole_g)
        drive.cruise(drive.between(0.5, 8))
