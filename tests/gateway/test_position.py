import json
import os
import subprocess
from datetime import datetime

import pytest

from crashcall_gateway.sensors import gpsd
from crashcall_gateway.sensors.gps_time import ERA_S
from crashcall_gateway.sensors.nmea import NmeaReader
from crashcall_gateway.sensors.position import screened
from crashcall_gateway.sensors.probes import probe_nmea
from crashcall_gateway.settings import PositionSettings
from crashcall_runtime.ports import free_port, is_free
from crashcall_schemas.base import utc
from tests.gateway.peers import Talker, gga, rmc, sentence
from tests.support.processes import run, system_program
from tests.support.waiting import until


def positions(*sentences):
    return [position for position in NmeaReader().feed(b"".join(sentences)) if position]


def times(*sentences):
    return [p.time_s and f"{utc(p.time_s):%Y-%m-%d %H:%M:%S}" for p in positions(*sentences)]


def rows(result):
    assert result.returncode == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


@pytest.mark.parametrize("talker", ["GP", "GN", "GL", "GA", "GB", "BD", "QZ", "II", "ZZ"])
@pytest.mark.parametrize("kind", [rmc, gga])
def test_one_kind_of_sentence_from_any_talker_is_enough(kind, talker):
    [position] = positions(kind(talker=talker, at="3651.0000,S,07445.6000,W"))
    assert position.fix[:2] == (-36.85, -74.76)


@pytest.mark.parametrize(
    "bad",
    [
        rmc(status="V"),
        gga(quality=0),
        gga(quality=""),
        gga(quality=6),
        gga(quality=7),
        sentence("GPRMC,093000,A,4230.3780,N,00131.3080,E,0,0,040526,,,N"),
        rmc(at="0000.0000,N,00000.0000,E"),
        rmc(at=",,,"),
        rmc(at="4230.3780,,00131.3080,E"),
        rmc(at="4230.3780,N,,E"),
        rmc(at="4290.3780,N,00131.3080,E"),
        rmc(at="9130.3780,N,00131.3080,E"),
        rmc().replace(b"4230", b"4330"),
        rmc().partition(b"*")[0] + b"\r\n",
    ],
)
def test_a_void_or_damaged_sentence_is_no_position_and_costs_no_other(bad):
    assert [p.fix[:2] for p in positions(bad, gga())] == [(42.5063, 1.5218)]


def test_the_sentences_of_one_instant_are_merged_also_when_they_come_a_byte_at_a_time():
    reader = NmeaReader()
    *_, last = (p for byte in rmc() + gga() for p in reader.feed(bytes([byte])))
    assert (last.fix, last.speed_kmh) == ((42.5063, 1.5218, 6, 80), 55.56)


def test_the_date_turns_at_midnight_before_the_receiver_says_so():
    assert times(rmc("235959", date="311226"), gga("000000")) == [
        "2026-12-31 23:59:59",
        "2027-01-01 00:00:00",
    ]


@pytest.mark.parametrize("status", "VA")
def test_a_cold_start_in_1980_is_never_a_date(status):
    *unknown, known = times(rmc(status=status, date="060180"), gga(), rmc())
    assert (set(unknown), known) == ({None}, "2026-05-04 09:30:00")


def test_a_receiver_that_missed_a_week_rollover_gives_the_right_date():
    assert times(rmc(date="180906")) == ["2026-05-04 09:30:00"]


def tpv(time, status=1):
    at = f"2026-05-04T{time[:2]}:{time[2:4]}:{time[4:]}Z"
    report = {"class": "TPV", "mode": 3, "status": status, "time": at, "lat": 1, "lon": 2}
    return gpsd.parse(json.dumps(report | {"eph": 5, "speed": 10}).encode())


def passed(reports):
    return list(screened(report for report in reports))


@pytest.mark.parametrize(
    ("heard", "kept"),
    [
        ("093001 093000 093002", "093001 093002"),
        ("000000 235959 000001", "000000 000001"),
        ("235959 000000", "235959 000000"),
        ("120000 093000 093001", "120000 093000 093001"),
        ("093018 093000 093001 093002 093003 093004 093005 093006", "093018 093005 093006"),
    ],
)
def test_a_late_fix_is_dropped_unless_the_receivers_time_has_gone_back(heard, kept):
    first, *others = heard.split()
    for reports in (positions(rmc(first), *map(gga, others)), map(tpv, heard.split())):
        assert [f"{utc(p.of_day_s):%H%M%S}" for p in passed(reports)] == kept.split()


def test_dead_reckoning_gives_no_speed_and_ever_less_accuracy():
    guess = "GPRMC,{},A,4230.3780,N,00131.3080,E,30.0,80.0,040526,,,E".format
    by_nmea = positions(rmc("093000"), sentence(guess("093002")), sentence(guess("093100")))
    for reports in (by_nmea, [tpv("093000"), tpv("093002", 5), tpv("093100", 5)]):
        measured, *reckoned = passed(reports)
        assert measured.speed_kmh
        assert [(p.fix.accuracy_m, p.speed_kmh) for p in reckoned] == [(110, None), (400, None)]


# gpsd reports a fix at the end of its cycle of sentences, and these logs are cut inside one.
CYCLES_CUT_SHORT = {"bt451": 2, "ublox-lea-4h": 1}
# gpsd takes a position from a GGA sentence of quality 0, which says that there is no fix.
VOID_BUT_REPORTED = {"mtk-3301": 1, "tr737A+": 1}


def test_every_receivers_log_agrees_with_gpsd(test_data):
    logs = sorted((test_data / "nmea").glob("*.log"))
    assert logs
    for log in logs:
        lines = log.with_suffix(".log.chk").read_text("latin-1").splitlines()
        reports = [json.loads(line) for line in lines if line.startswith('{"class":"TPV"')]
        theirs = [report for report in reports if report["mode"] >= 2 and "lat" in report]
        ours = [row for row in probe_nmea(PositionSettings(source=str(log))) if row]
        our_places, their_places = set(map(place, ours)), set(map(place, theirs))
        assert len(our_places - their_places) == CYCLES_CUT_SHORT.get(log.stem, 0), log.name
        assert len(their_places - our_places) == VOID_BUT_REPORTED.get(log.stem, 0), log.name
        assert instants(theirs) <= instants(ours), log.name


def place(row):
    return round(row["lat"] * 600_000 + 0.123), round(row["lon"] * 600_000 + 0.123)


def instants(fixes):
    dated = (fix for fix in fixes if fix.get("time"))
    return {
        (round(datetime.fromisoformat(f["time"]).timestamp() % ERA_S, 2), place(f)) for f in dated
    }


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_probing_a_log_prints_a_line_for_each_fix(tmp_path, encoding):
    log = tmp_path / "drive.nmea"
    log.write_bytes((gga() + rmc() + rmc("093001", "V") + gga("093002")).decode().encode(encoding))

    fixes = rows(run("probe", "nmea", log, "--json"))

    assert [(fix["time"], fix["lat"], fix["lon"]) for fix in fixes] == [
        ("2026-05-04T09:30:00.000Z", 42.5063, 1.5218),
        ("2026-05-04T09:30:02.000Z", 42.5063, 1.5218),
    ]


@pytest.mark.parametrize(("name", "cause"), [("notes.txt", "no RMC"), ("absent", "No such file")])
def test_probing_something_else_says_what_is_wrong(tmp_path, name, cause):
    (tmp_path / "notes.txt").write_text("time,lat,lon\n")
    result = run("probe", "nmea", tmp_path / name)
    assert result.returncode == 2
    assert cause in result.stderr


@pytest.fixture
def receiver(tmp_path):
    seconds = iter(range(86_400))

    def speak():
        time = f"{utc(next(seconds)):%H%M%S}.00"
        return gga(time) + rmc(time)

    with Talker(tmp_path / "gps", speak) as peer:
        yield peer


def test_a_receiver_is_read_from_a_serial_port(receiver):
    fixes = rows(run("probe", "nmea", receiver.source, "--json", "--count", 3))
    assert (len(fixes), fixes[-1]["lat"], fixes[-1]["speed_kmh"]) == (3, 42.5063, 55.56)


def test_a_receiver_is_read_through_gpsd(receiver):
    port = free_port()
    os.chmod(receiver.source, 0o666)  # gpsd drops its privileges
    command = [system_program("gpsd"), "-N", "-n", "-b", "-S", str(port), receiver.source]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as daemon:
        try:
            until(lambda: not is_free(port))
            fix = rows(run("probe", "nmea", f"gpsd://127.0.0.1:{port}", "--json", "--count", 5))[-1]
        finally:
            daemon.terminate()
    assert (fix["lat"], fix["lon"]) == pytest.approx((42.5063, 1.5218))
    assert fix["speed_kmh"] == pytest.approx(55.56, abs=0.01)
    assert fix["time"].startswith("2026-05-04")


@pytest.mark.parametrize(
    "fields",
    [
        '"mode":1,"lat":1,"lon":2',
        '"mode":3,"lat":0,"lon":0',
        '"mode":2',
        '"mode":3,"status":7,"lat":1,"lon":2',
    ],
)
def test_a_void_report_from_gpsd_is_no_position(fields):
    assert gpsd.parse(f'{{"class":"TPV",{fields}}}'.encode()) == "no fix"
