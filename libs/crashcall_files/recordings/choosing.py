"""Takes the best column for each channel, where a file or a folder has more than one."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from crashcall_files.recordings import apps, units
from crashcall_files.recordings.channels import ACCEL, GRAVITY, GYRO, TIME, Values
from crashcall_files.recordings.layout import Column
from crashcall_files.tables.notes import listed, note, shown
from crashcall_files.tables.numbers import parse_number
from crashcall_files.tables.table import Table, split
from crashcall_runtime.errors import UserError

_SAMPLED_LINES = 1_000
# Columns that are only of use together, by the first of them.
_SETS = {c: group[0] for group in (ACCEL, GRAVITY, GYRO, ("lat", "lon")) for c in group}


class Source(NamedTuple):
    table: Table
    stem: str  # of the file's name
    columns: list[Column]


class _Sensor(NamedTuple):
    """One sensor's columns in one table."""

    source: Source
    columns: list[Column]

    def __str__(self) -> str:
        return listed(column.name for column in self.columns)


def choose(sources: Sequence[Source]) -> list[Source]:
    """The tables that are of use, with only their chosen columns and the time's first."""
    rivals: dict[str, list[_Sensor]] = defaultdict(list)
    for source in sources:
        for channel, sensor in _sensors(source):
            rivals[channel].append(sensor)
    best = {channel: _best(sensors) for channel, sensors in rivals.items()}
    _settle_gravity(best)
    chosen = []
    for source in sources:
        columns = [c for s in best.values() if s.source is source for c in s.columns]
        if columns:
            times = [_Sensor(source, [c]) for c in source.columns if c.channel == TIME]
            chosen.append(source._replace(columns=[*_best(times).columns, *columns]))
        elif len(sources) > 1:
            note(source.table.name, "not used: another file has better readings")
    return chosen


def _sensors(source: Source) -> list[tuple[str, _Sensor]]:
    """A second x belongs with the second y and z."""
    seen, sets = Counter[str](), defaultdict[tuple[str, int], list[Column]](list)
    names = Counter(column.name for column in source.columns)
    for column in source.columns:
        if column.channel in (*ACCEL, *GYRO) and names[column.name] > 1:
            raise UserError(
                f"{source.table.name}: two columns called {shown(column.name)} could be "
                f"{column.channel}; rename one, or name the columns with --columns"
            )
    for column in sorted(source.columns, key=_vagueness):
        if column.channel != TIME:
            sets[_SETS.get(column.channel, column.channel), seen[column.channel]].append(column)
            seen[column.channel] += 1
    return [(channel, _Sensor(source, columns)) for (channel, _), columns in sets.items()]


def _best(sensors: list[_Sensor]) -> _Sensor:
    if len(sensors) == 1:
        return sensors[0]
    (flaws, best), *others = sorted(((_flaws(s), s) for s in sensors), key=lambda pair: pair[0])
    table, channel = best.source.table, best.columns[0].channel
    for other_flaws, other in others:
        if other.source is not best.source and other_flaws[:3] == flaws[:3]:
            raise UserError(
                f"{table.name} and {other.source.table.name} both hold {channel}, "
                "so they are not one recording: name the files instead"
            )
        if other.source is best.source and channel != TIME:
            note(table.name, f"using {best} rather than {other}")
    return best


def _flaws(sensor: _Sensor) -> tuple[bool, ...]:
    """Worst first. Among equals the first in the file wins."""
    first = sensor.columns[0]
    foreign, *vague = _vagueness(first)
    if first.channel == TIME:  # a receiver's clock stands still between fixes
        return foreign, "gps" in first.name.lower(), *vague
    return (
        first.channel in ACCEL and foreign and _lacks_gravity(sensor),
        apps.is_uncalibrated(sensor.source.stem + first.name),
        foreign and not any(np.nan_to_num(values).any() for values in _sample(sensor).values()),
        foreign,
        *vague,
        "obd" not in first.name.lower(),  # the wheels show a sudden stop sooner than GPS does
    )


def _vagueness(column: Column) -> tuple[bool, bool, bool]:
    """Our own name wins a channel, then a name with a unit, then one longer than a letter."""
    return column.name.casefold() != column.channel, column.factor is None, len(column.name) < 2


def _settle_gravity(best: dict[str, _Sensor]) -> None:
    """Gravity's own columns are kept only to be added to acceleration that lacks it."""
    accel, gravity = best.get(ACCEL[0]), best.pop(GRAVITY[0], None)
    if not accel:
        return
    if gravity and all(c.factor for c in gravity.columns) and _lacks_gravity(accel):
        best[GRAVITY[0]] = gravity
        note(accel.source.table.name, f"gravity was taken out of {accel}, and is added again")
    elif accel.columns[0].linear and _lacks_gravity(accel):
        raise UserError(
            f"{accel.source.table.name}: {shown(accel.columns[0].name)} has gravity taken out; "
            "export the acceleration with g, or the gravity as well"
        )


def _lacks_gravity(sensor: _Sensor) -> bool:
    values = _sample(sensor)
    size = units.gravity(values | {TIME: next(iter(values.values()))})
    return (size or 0) * (sensor.columns[0].factor or 1) < 0.5


def _sample(sensor: _Sensor) -> dict[str, Values]:
    table = sensor.source.table
    rows = [split(line, table.separator) for line in table.first_lines(_SAMPLED_LINES)]
    return {c.channel: np.array([_number(row, c.index) for row in rows]) for c in sensor.columns}


def _number(cells: list[str], index: int) -> float:
    try:
        return parse_number(cells[index])[0]
    except (ValueError, IndexError):
        return np.nan
