"""Damaged input may be refused. It never raises, and what comes out can always be sent."""

import contextlib
import os
import random

from crashcall_gateway.modem.at import Modem, RefusedError
from crashcall_gateway.sensors import gpsd, obd_replies, obd_values
from crashcall_gateway.sensors.arduino import ArduinoReader
from crashcall_gateway.sensors.iio_scans import Channel, ScanDecoder
from crashcall_gateway.sensors.nmea import NmeaReader
from crashcall_gateway.sensors.position import Position
from crashcall_gateway.uplink.message import Queued
from crashcall_gateway.uplink.spool import Spool
from crashcall_gateway.wire import DeviceError
from crashcall_schemas.base import utc
from crashcall_schemas.codec import decode_frame, encode_frame
from crashcall_schemas.limits import possible_fix
from tests.gateway.drives import drive
from tests.gateway.peers import sentence

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 1500))
WORDS = [b"", b",", b",,,", b"nan", b"inf", b"-1", b"1e999", b"9" * 30, b"0", b".", b"\r", b"\xff"]


def mutants(*seeds, rounds=ROUNDS):
    rng = random.Random(4)
    for _ in range(rounds):
        data = rng.choice(seeds)
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(data) + 1)
            digit = str(rng.randrange(10)).encode()
            new = rng.choice([rng.choice(WORDS), rng.randbytes(1), digit, data[at : at + 9]])
            data = data[:at] + new + data[at + rng.choice([0, 1, 1, 4, 12]) :]
        yield data


def with_checksum(body):
    return sentence(body.decode("latin-1"))


def check_position(position):
    if isinstance(position, Position):
        assert possible_fix(*position.fix) == position.fix
        assert position.speed_kmh is None or 0 <= position.speed_kmh <= 500
        assert position.time_s is None or 2025 <= utc(position.time_s).year < 2243
    return isinstance(position, Position)


def test_nmea():
    reader = NmeaReader()
    bodies = mutants(
        b"GPRMC,093000.00,A,4230.3780,N,00131.3080,E,30.0,80.0,040526,,,A",
        b"GNGGA,093000.00,4230.3780,N,00131.3080,E,1,08,1.2,1020.0,M,51.0,M,,",
        b"GPGLL,4230.3780,N,00131.3080,E,093000.00,A,A",
        b"GNGNS,093000.00,4230.3780,N,00131.3080,E,AN,08,1.2,1020.0,51.0,,",
        b"GPZDA,093000.00,04,05,2026,00,00",
    )
    assert sum(check_position(p) for body in bodies for p in reader.feed(with_checksum(body)))


def test_gpsd():
    report = (
        b'{"class":"TPV","mode":3,"time":"2026-05-04T09:30:00.000Z","lat":42.5,"lon":1.5,'
        b'"track":80.0,"speed":15.4,"eph":6.0}'
    )
    assert sum(check_position(gpsd.parse(line)) for line in mutants(report))


def test_arduino():
    reader, blocks = ArduinoReader(), 0
    for n, values in enumerate(mutants(b"0.010,-0.020,1.000,0.1,0.2,0.3,0,72,4")):
        line = with_checksum(b"CC,%d,%b" % (n * 10_000 * (n % 97 > 0), values))
        if block := reader.feed(line, 100 + n / 100).block:
            assert len(decode_frame(encode_frame(block)).accel_g) == len(block.accel_g)
            blocks += 1
    assert blocks


def test_elm327():
    speeds = set()
    for raw in mutants(
        b"SEARCHING...\r41 0D 39\r41 0D 3A\r>",
        b"014\r0: 49 02 01 31 54 45\r1: 53 54 56 49 4E 30 30\r2: 30 30 30 30 30 34 32\r>",
        b"7E8 10 08 43 03 01 33 C1 00\r48 6B 10 41 0D 39 4A\r7E8 21 03 01\r7E9 03 41 0D 00\r>",
        b"43 02 01 33 C1 00\r59 02 99 91 93 00 09\r>",
    ):
        by_sender = obd_replies.parse(raw, "010D").messages
        messages = [message for messages in by_sender.values() for message in messages]
        speeds.add(obd_values.value_of(obd_values.SPEED, obd_values.answers_to("010D", messages)))
        assert len(obd_values.vin_of(messages) or "x" * 17) == 17
        codes = set(obd_values.trouble_codes(messages)).union(*map(obd_values.uds_codes, messages))
        assert all(len(code) == 5 for code in codes)
    assert {None, 58} <= speeds <= {None, *range(256)}


def test_iio_types():
    decoded = 0
    for kind in mutants(b"be:s12/16>>4", b"le:u32/32X2>>0", b"le:s64/64>>0"):
        with contextlib.suppress(DeviceError):
            decoder = ScanDecoder([Channel("in_accel_x", 0, kind.decode("latin-1"))])
            decoded += len(decoder.feed(bytes(range(256))))
    assert decoded


class Parrot:
    def __init__(self, answers):
        self._answers = answers

    def write(self, data):
        pass

    def read(self, timeout_s):
        return next(self._answers, b"") + b"\r\nOK\r\n" if timeout_s else b""


def test_modem_answers():
    seeds = b"\r\n+CPIN: READY", b"\r\n+CREG: 0,1", b"\r\n+CSQ: 20,99", b"\r\n+CMS ERROR: 500"
    modem, signals = Modem(Parrot(mutants(*seeds))), set()
    for _ in range(ROUNDS // 5):
        assert modem.sim_state().isprintable()
        modem.is_registered()
        signals.add(modem.signal_dbm())
        try:
            modem.ask("AT")
        except RefusedError as error:
            assert str(error).isprintable()  # noqa: PT017
    assert {None, -73} <= signals <= {None, *range(-113, -50)}


def test_queue_files(tmp_path):
    spool = Spool(tmp_path)
    saved = [Queued(("drive", b.seq), b.time_s, encode_frame(b), True) for b in drive(0.25)]
    spool.save(saved)
    spool.close()
    [file] = tmp_path.glob("*.queue")
    survivors = 0
    for content in mutants(file.read_bytes(), rounds=ROUNDS // 10):
        file.write_bytes(content)
        with contextlib.closing(Spool(tmp_path)) as damaged:
            loaded = damaged.load()
        assert set(loaded) <= set(saved)
        survivors += len(loaded)
    assert survivors
