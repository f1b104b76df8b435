"""Draws each crash: its pulse, delta-V, the speed around it and the moment of decision."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crashcall_detection.findings import Verdict
from crashcall_detection.methods.signals import G_MS2, Floats, reading_time_s
from crashcall_files.recordings import read_recording
from crashcall_lab.wording import headline, printable
from crashcall_runtime.errors import UserError
from crashcall_schemas.block import Block

MAX_ROWS = 12
_FORMATS = ("", ".png", ".svg", ".pdf")
_CONTEXT_S = 5.0
_DELTA_V_S = 0.3
_WHOLE_BLOCKS = 600  # after these, an outline keeps only the peaks of each block


@dataclass
class _Row:
    """A crash with the data around it, or the outline of a file that has none."""

    file: str
    crash: Verdict | None
    accel: list[Floats] = field(default_factory=list)  # columns: time, x, y, z
    speed: list[tuple[float, float]] = field(default_factory=list)

    def take(self, block: Block) -> None:
        crash = self.crash
        if crash and not (
            crash.impact_s - _CONTEXT_S <= block.end_s
            and block.time_s <= crash.decided_s + _CONTEXT_S
        ):
            return
        if block.speed_kmh is not None:
            self.speed.append((reading_time_s(block), block.speed_kmh))
        if block.accel_g is not None and block.rate_hz:
            times_s = block.time_s + np.arange(len(block.accel_g)) / block.rate_hz
            samples = np.column_stack([times_s, block.accel_g])
            self.accel.append(
                samples if len(self.accel) < _WHOLE_BLOCKS or crash else _peaks(samples)
            )


def check(target: Path, files: Sequence[str]) -> None:
    for file in files:
        if Path(file).is_fifo():
            raise UserError(f"--plot reads a recording twice, and {file} is a pipe: save it first")
    if target.suffix.lower() not in _FORMATS:
        raise UserError(f"--plot writes .png, .svg or .pdf, not {target.suffix}")
    if not target.parent.is_dir():
        raise UserError(f"cannot write {target}: there is no folder {target.parent}")


def draw(
    target: Path, found: Sequence[tuple[str, list[Verdict]]], columns: str | None, algorithm: str
) -> None:
    every = [_Row(file, crash) for file, crashes in found for crash in crashes]
    every += [_Row(file, None) for file, crashes in found if not crashes]
    rows = every[:MAX_ROWS]
    for file in dict.fromkeys(row.file for row in rows):
        _fill([row for row in rows if row.file == file], read_recording(file, columns))
    figure = Figure(figsize=(14, 3.6 * len(rows)), layout="constrained")
    if len(every) > len(rows):
        figure.suptitle(f"The first {len(rows)} of {len(every)}")
    for panel, row in zip(figure.subfigures(len(rows), squeeze=False)[:, 0], rows, strict=True):
        verdict = headline(row.crash) if row.crash else "no crash"
        panel.suptitle(f"{printable(row.file)}: {verdict} ({algorithm})", parse_math=False)
        _draw_row(panel.subplots(1, 3 if row.crash else 2), row)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a file's name in a script the font lacks
        figure.savefig(target, format=target.suffix[1:].lower() or "png", dpi=100)


def _fill(rows: list[_Row], blocks: Iterable[Block]) -> None:
    for block in blocks:
        for row in rows:
            row.take(block)


def _peaks(samples: Floats) -> Floats:
    known = np.nan_to_num(samples)
    return samples[sorted({*known.argmin(axis=0), *known.argmax(axis=0)})]


def _draw_row(axes: Sequence[Axes], row: _Row) -> None:
    accel = np.concatenate(row.accel) if row.accel else np.empty((0, 4))
    speed = np.array(row.speed).reshape(-1, 2)
    if crash := row.crash:
        span_s = max(crash.decided_s - crash.impact_s, _DELTA_V_S)
        near = np.abs(accel[:, 0] - crash.impact_s - span_s / 2) <= span_s
        _lines(
            axes[1], _velocity_change(accel, crash.impact_s), "velocity change, km/h", "measured"
        )
        if crash.delta_v_kmh is not None:
            axes[1].axhline(crash.delta_v_kmh, color="C3", lw=1, label="delta-V")
        accel = accel[near]
    _lines(axes[0], accel, "acceleration, g", "x", "y", "z")
    _lines(axes[-1], speed, "speed, km/h", "speed")
    for one in axes:
        if crash:
            one.axvline(crash.impact_s, color="grey", linestyle=":", label="impact")
            if one is not axes[1] or crash.decided_s < crash.impact_s + 2 * _DELTA_V_S:
                one.axvline(crash.decided_s, color="black", linestyle="--", label="decided")
        one.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, fontsize="x-small")


def _lines(axes: Axes, table: Floats, quantity: str, *labels: str) -> None:
    marker = "." if len(table) < 50 else None
    for column, label in enumerate(labels, 1):
        axes.plot(table[:, 0], table[:, column], label=label, lw=1, marker=marker)
    axes.set(xlabel="time, s", ylabel=quantity)
    axes.grid(alpha=0.3)
    if not len(table):
        axes.text(0.3, 0.5, "not recorded", transform=axes.transAxes, color="grey")


def _velocity_change(accel: Floats, impact_s: float) -> Floats:
    """Since just before the impact, with what the sensor read until then taken as gravity."""
    times_s = accel[:, 0]
    known = accel[~np.isnan(accel).any(axis=1) & (times_s < impact_s), 1:]
    gravity_g = np.median(known, axis=0) if len(known) else np.array([0, 0, 1])
    pulse = accel[(times_s >= impact_s - 0.05) & (times_s <= impact_s + _DELTA_V_S + 0.05)]
    steps_s = np.diff(pulse[:, :1], axis=0, prepend=pulse[:1, :1])
    change_kmh = np.nancumsum((pulse[:, 1:] - gravity_g) * steps_s, axis=0) * G_MS2 * 3.6
    return np.column_stack([pulse[:, 0], np.linalg.norm(change_kmh, axis=1)])
