"""What a Teltonika tracker's records mean. An id counts only with the right size and event."""

from itertools import pairwise

import numpy as np

from crashcall_ingress.protocols.teltonika_wire import AvlRecord, read_records
from crashcall_ingress.rules.records import TRACKER, Record, fix_of, report_of, time_of
from crashcall_ingress.rules.report import Arrival, Protocol, Report
from crashcall_ingress.rules.traces import Piece, samples_in, trace_blocks
from crashcall_schemas.unit import UnitStatus

PANIC, IGNITION, CRASH, UNPLUGGED, TRACE, FALL = 236, 239, 247, 252, 257, 1412
_AXES = (17, 18, 19)
CRASH_VECTORS = (1429, 1432)  # what newer units send
_TRACE_VALUES = frozenset({2, 3, 4, 5, 10, 11, 13, 14})
_SAMPLE_GAP_S = 0.1
_MIN_SAMPLES = 4


def is_crash(value: int | None) -> bool:
    """Of element 247. A value that we do not know counts, since an alarm is only evidence."""
    return bool(value) and value not in _TRACE_VALUES


def translate(arrival: Arrival) -> Report:
    avls = sorted(read_records(arrival.body), key=lambda avl: avl.time_ms)
    records, pieces, singles = [], [], []
    for avl in avls:
        record = _record(avl, arrival.now_s)
        trace = avl.variable.get(TRACE) if avl.event in (CRASH, TRACE) else None
        single = None if trace else _single_sample(avl)
        if trace:
            pieces.append(Piece(record, arrival.trace_hz, samples_in(trace)))
        elif single:
            singles.append(Piece(record, 0, samples_in(single)))
        if record.alarm or not trace:
            records.append(record)
    report = report_of(TRACKER, records, trace_blocks(pieces + _joined(singles)))
    report.status = _status(avls)
    return report


def _byte(avl: AvlRecord, element: int) -> int | None:
    value = avl.fixed.get(element, b"")
    return value[0] if len(value) == 1 else None


def _event(avl: AvlRecord, element: int) -> int | None:
    return _byte(avl, element) if avl.event == element else None


def _record(avl: AvlRecord, now_s: float) -> Record:
    ignition = _byte(avl, IGNITION)
    vector = avl.event in CRASH_VECTORS and len(avl.variable.get(avl.event, b"")) == 8
    return Record(
        time_of(avl.time_ms / 1000, now_s),
        fix_of(avl.lat_e7 / 1e7, avl.lon_e7 / 1e7, None, avl.heading_deg),
        avl.speed_kmh,
        has_lock=avl.satellites > 0,
        ignition=None if ignition is None else bool(ignition),
        alarm=is_crash(_event(avl, CRASH)) or bool(_event(avl, FALL)) or vector,
        sos=_event(avl, PANIC) == 1,
    )


def _single_sample(avl: AvlRecord) -> bytes | None:
    """Early firmware sends a trace as one record for each sample."""
    axes = [avl.fixed.get(axis, b"") for axis in _AXES]
    whole = all(len(axis) == 2 for axis in axes)
    return b"".join(axes) if whole and _event(avl, CRASH) in _TRACE_VALUES else None


def _joined(singles: list[Piece]) -> list[Piece]:
    times_s = [single.record.time_s for single in singles]
    gaps = [
        i for i in range(1, len(singles)) if not 0 < times_s[i] - times_s[i - 1] <= _SAMPLE_GAP_S
    ]
    return [
        Piece(
            singles[first].record,
            round((end - first - 1) / (times_s[end - 1] - times_s[first]), 2),
            np.concatenate([single.samples_mg for single in singles[first:end]]),
        )
        for first, end in pairwise([0, *gaps, len(singles)])
        if end - first >= _MIN_SAMPLES
    ]


def _status(avls: list[AvlRecord]) -> UnitStatus | None:
    for avl in reversed(avls):
        if _event(avl, UNPLUGGED) == 1:
            return UnitStatus(online=True, faults=["The tracker is unplugged"])
        if _byte(avl, UNPLUGGED) == 0:
            return UnitStatus(online=True)
    return None


PROTOCOL = Protocol(
    name="teltonika",
    known_by="imei",
    translate=translate,
    steps=(
        "In Teltonika Configurator, under GPRS, set the server's domain to {host}, its port to "
        "{port} and its protocol to TCP. Or text the tracker the QR code's words, with its SMS "
        "login and password before them: setparam 2004:{host};2005:{port};2006:0",
        "Under System, set the data protocol to Codec 8 Extended.",
        "Under Data Acquisition, while moving, set the minimum period and the send period to 5 s, "
        "and the minimum saved records to 1. Slower, and a pothole may be taken for a crash.",
        "Under Accelerometer Features, enable Crash Detection at high priority, with a full trace "
        "at 100 Hz, and Unplug Detection.",
    ),
    qr="  setparam 2004:{host};2005:{port};2006:0",
)
