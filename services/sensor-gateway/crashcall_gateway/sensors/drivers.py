"""Which driver serves which setting."""

import contextlib
from functools import partial

from crashcall_gateway.sensors.arduino import read_arduino
from crashcall_gateway.sensors.gpsd import read_gpsd
from crashcall_gateway.sensors.iio import is_iio, read_iio
from crashcall_gateway.sensors.nmea import read_nmea
from crashcall_gateway.sensors.obd import Obd
from crashcall_gateway.sensors.position import Position, Reports, screened
from crashcall_gateway.sensors.reading import Driver, Reading, Readings, slow
from crashcall_gateway.settings import GatewaySettings, MotionSettings, PositionSettings


def drivers_for(settings: GatewaySettings) -> dict[str, Driver]:
    drivers: dict[str, Driver] = {}
    if settings.motion:
        drivers["motion"] = partial(read_motion, settings.motion)
    if settings.position:
        drivers["position"] = partial(_read_position, settings.position)
    if settings.obd:
        drivers["obd"] = Obd(settings.obd).read
    return drivers


def read_motion(motion: MotionSettings) -> Readings:
    if is_iio(motion.source):
        return read_iio(motion.source, motion.rate_hz, motion.gyro_source)
    return read_arduino(motion.source, motion.baud)


def read_receiver(position: PositionSettings) -> Reports:
    if position.source.partition(":")[0] == "gpsd":
        return screened(read_gpsd(position.source))
    return screened(read_nmea(position.source, position.baud))


def _read_position(position: PositionSettings) -> Readings:
    with contextlib.closing(read_receiver(position)) as reports:
        for report in reports:
            if isinstance(report, Position):
                yield Reading(slow(fix=report.fix, speed_kmh=report.speed_kmh), report.time_s)
            else:
                yield Reading(trouble=report)
