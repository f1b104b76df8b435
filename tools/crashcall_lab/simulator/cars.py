"""Scripts for cars that crash."""

from crashcall_detection.findings import KMH_PER_G_S
from crashcall_lab.simulator.drive import Drive


def approach(drive: Drive, speed_kmh: float) -> Drive:
    """Pulls away and settles at this speed, or stops again if that is zero."""
    drive.cruise(drive.between(1, 2)).change_speed(speed_kmh + 20, drive.between(0.25, 0.4))
    return drive.cruise(1).change_speed(speed_kmh, 0.3).cruise(drive.between(4, 6))


def come_to_rest(drive: Drive) -> Drive:
    return drive.cruise(0.2).slide(drive.between(0.4, 0.7), 0.08).cruise(12)


def collision(
    drive: Drive, from_deg: float, delta_v_kmh: tuple[float, float], standing: bool = False
) -> None:
    change_kmh = drive.between(*delta_v_kmh)
    approach(drive, 0 if standing else change_kmh + drive.between(5, 30))
    drive.hit(change_kmh, from_deg + drive.between(-15, 15), drive.between(0.07, 0.14))
    come_to_rest(drive)


def brakes_then_hits(drive: Drive) -> None:
    approach(drive, 100).slide(0.8, 0.05, duration_s=drive.between(0.5, 1.2))
    come_to_rest(drive.hit(drive.between(35, 55)))


def two_impacts(drive: Drive) -> None:
    approach(drive, 100).hit(drive.between(13, 18), 90)
    drive.slide(0.3, 0.1, duration_s=drive.between(1, 3.5))
    come_to_rest(drive.hit(drive.between(35, 50)))


def light_knock(drive: Drive) -> None:
    approach(drive, 50).hit(drive.between(6.5, 7.3), 180, 0.09).cruise(15)


def airbag(drive: Drive) -> None:
    approach(drive.read("airbag", False), 50).hit(drive.between(14, 20))
    come_to_rest(drive.read("airbag", True))


def parked_and_empty(drive: Drive) -> None:
    drive.read("occupants", 0).cruise(drive.between(6, 7))
    come_to_rest(drive.hit(drive.between(15, 35), 180))


def rollover(drive: Drive, quarter_turns: int, shake_g: float) -> None:
    approach(drive, drive.between(60, 100)).crash_begins()
    turn_s = quarter_turns * drive.between(0.45, 0.8) + 0.3
    drive.slide(0.45, shake_g, drive.either_way() * 90 * quarter_turns, turn_s)
    drive.slide(drive.between(0.4, 0.6), shake_g / 2).cruise(12)


def ditch(drive: Drive) -> None:
    approach(drive, drive.between(55, 90)).crash_begins()
    drive.slide(drive.between(1.35, 2.0), 0.3).cruise(12)


def flight(drive: Drive) -> None:
    air_s = drive.between(0.6, 1.2)
    approach(drive, drive.between(60, 90)).crash_begins().fly(air_s)
    drive.land(air_s * KMH_PER_G_S, drive.between(0.12, 0.2)).slide(0.8, 0.3).cruise(12)


def flight_into_a_bank(drive: Drive) -> None:
    approach(drive, 80).crash_begins().fly(drive.between(0.3, 0.4))
    come_to_rest(drive.hit(drive.between(40, 60), 0, 0.13))
