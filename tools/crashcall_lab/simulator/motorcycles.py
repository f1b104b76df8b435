"""Scripts for motorcycles, among them the 14 situations of the motorcycle eCall thesis."""

from crashcall_detection.findings import KMH_PER_G_S
from crashcall_lab.simulator.drive import Drive


def _riding(drive: Drive, speed_kmh: float) -> Drive:
    drive.speed_kmh = speed_kmh
    return drive.read("rider_contacts", 4).cruise(drive.between(5, 6))


def _goes_down(drive: Drive, turn_s: float) -> None:
    roll_deg = drive.either_way() * drive.between(78, 92)
    drive.slide(0.3, 0.25, roll_deg, turn_s).read("rider_contacts", 0)
    drive.slide(drive.between(0.35, 0.6), 0.3).cruise(12)


def accelerates(drive: Drive) -> None:
    _riding(drive, 0).change_speed(120, drive.between(0.5, 0.8)).cruise(5)


def brakes(drive: Drive) -> None:
    _riding(drive, 120).change_speed(0, drive.between(0.7, 1.0)).cruise(5)


def curve(drive: Drive, speed_kmh: float = 120, radius_m: float = 200) -> None:
    lateral_g = (speed_kmh / 3.6) ** 2 / radius_m / (KMH_PER_G_S / 3.6)
    _riding(drive, speed_kmh).corner(drive.either_way() * lateral_g, 10).cruise(5)


def leans_hard(drive: Drive) -> None:
    _riding(drive, 90)
    for side in (1, -1, 1, -1):
        drive.corner(side * drive.between(0.9, 1.3), drive.between(2, 6))
    drive.change_speed(0, 0.7).cruise(2).read("rider_contacts", 0).turn(-13, 1).cruise(10)


def collision(drive: Drive, speed_kmh: float, from_deg: float, delta_v_kmh: float) -> None:
    """A light vehicle's pulse is short: the thesis's last some 20 ms, and those here up to 60."""
    _riding(drive, speed_kmh)
    drive.hit(delta_v_kmh * drive.between(0.9, 1.05), from_deg, drive.between(0.04, 0.06))
    _goes_down(drive.read("rider_contacts", 0), drive.between(0.4, 0.7))


def slide(drive: Drive) -> None:
    _goes_down(_riding(drive, drive.between(50, 90)).crash_begins(), drive.between(0.3, 0.6))


def leaves_the_road(drive: Drive) -> None:
    _riding(drive, drive.between(70, 100)).crash_begins().slide(0.5, 0.5, duration_s=0.8)
    _goes_down(drive, 0.35)


def falls_without_contacts(drive: Drive) -> None:
    drive.speed_kmh = drive.between(20, 70)
    drive.cruise(drive.between(5, 6)).crash_begins()
    drive.slide(0.3, 0.05, drive.either_way() * 80, drive.between(0.6, 1.0))
    drive.slide(0.4, 0.05).cruise(12).turn(-drive.roll_deg, 2).cruise(8)


def tips_over(drive: Drive) -> None:
    side = drive.either_way()
    drive.cruise(drive.between(5, 6)).crash_begins().turn(side * 80, 1.0).land(9, 0.05)
    drive.cruise(15).turn(-side * 80, 2).cruise(8)
