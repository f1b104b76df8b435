"""What each kind of device gives, as rows for `crashcall probe`. A string is a complaint."""

import contextlib
import math
import time
from collections.abc import Generator, Iterable, Iterator
from pathlib import Path

from crashcall_gateway.frames.blocks import READINGS
from crashcall_gateway.modem.at import Modem, RefusedError
from crashcall_gateway.sensors.drivers import read_motion, read_receiver
from crashcall_gateway.sensors.gps_time import LOGS_SINCE_S
from crashcall_gateway.sensors.nmea import NmeaReader
from crashcall_gateway.sensors.obd import Obd
from crashcall_gateway.sensors.position import Position, Reports, screened
from crashcall_gateway.settings import ModemSettings, MotionSettings, ObdSettings, PositionSettings
from crashcall_gateway.wire import DeviceError, Wire
from crashcall_schemas.base import utc
from crashcall_schemas.block import Block

Row = dict[str, object]
Rows = Generator[Row | str | None, None, None]

_CHUNK_BYTES = 65_536


def probe_nmea(settings: PositionSettings) -> Rows:
    """A row for each instant, once the receiver has said all it has about it."""
    log = Path(settings.source)
    is_log = log.is_file() or log.is_fifo()
    reports = screened(_read_log(log)) if is_log else read_receiver(settings)
    held = None
    with contextlib.closing(reports):
        try:
            for report in reports:
                same = isinstance(report, Position) and held and report.of_day_s == held.of_day_s
                if held and not (same and held.of_day_s is not None):
                    yield _position_row(held)
                held = report if isinstance(report, Position) else None
                yield None if isinstance(report, Position) else report
        except OSError:
            yield from [_position_row(held)] if held else []
            raise
    if held:
        yield _position_row(held)


def _read_log(file: Path) -> Reports:
    reader, heard = NmeaReader(LOGS_SINCE_S), False
    with file.open("rb") as log:
        while chunk := log.read(_CHUNK_BYTES):
            # Without its zero bytes, a log saved as UTF-16 is ASCII again.
            for position in reader.feed(chunk.replace(b"\0", b"")):
                heard = True
                yield from [position] if position else []
    if not heard:
        raise DeviceError("it holds no RMC, GGA, GLL or GNS sentence with a right checksum")


def _position_row(position: Position) -> Row:
    time_s = position.time_s
    when = time_s and utc(time_s).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    return {"time": when, **position.fix._asdict(), "speed_kmh": position.speed_kmh}


def probe_imu(settings: MotionSettings) -> Rows:
    with contextlib.closing(read_motion(settings)) as readings:
        for reading in readings:
            yield reading.trouble
            if reading.block:
                yield _motion_row(reading.block)


def _motion_row(block: Block) -> Row:
    row: Row = {"rate_hz": block.rate_hz}
    for name, samples in (("accel_g", block.accel_g), ("gyro_dps", block.gyro_dps)):
        row[name] = None if samples is None else list(_rounded(samples[-1].tolist()))
    return row | {name: value for name in READINGS if (value := getattr(block, name)) is not None}


def _rounded(values: Iterable[float]) -> Iterator[float | None]:
    return (round(value, 3) if math.isfinite(value) else None for value in values)


def probe_obd(settings: ObdSettings) -> Rows:
    """A row each time round, from when every value has been asked for once."""
    row: Row = {}
    awaited = {*settings.values, "codes", "vin"}
    with contextlib.closing(Obd(settings).read()) as readings:
        for reading in readings:
            yield reading.trouble
            row |= reading.shown
            if "speed_kmh" in reading.shown and awaited <= row.keys():
                yield dict(row)


def probe_modem(settings: ModemSettings) -> Rows:
    """It only asks: it enters no PIN, and sends nothing."""
    with Wire(settings.source, settings.baud) as wire:
        modem = Modem(wire)
        try:
            modem.wake()
        except RefusedError as error:
            raise DeviceError(f"it answers {error}") from None
        while True:
            yield {
                "sim": modem.sim_state() or None,
                "registered": modem.is_registered(),
                "signal_dbm": modem.signal_dbm(),
            }
            time.sleep(1)
