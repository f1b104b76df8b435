"""One Linux IIO device: setting it up through sysfs, and reading its buffer."""

import contextlib
import errno
import os
from pathlib import Path
from typing import Literal, Self

from crashcall_gateway.sensors.iio_scans import COLUMNS, Channel, ScanDecoder
from crashcall_gateway.sensors.timeline import POLL_S
from crashcall_gateway.wire import DeviceError, read_waiting
from crashcall_schemas.block import Samples

Kind = Literal["accel", "anglvel"]

_BUFFER_S = 4
_RATES = ("in_accel_sampling_frequency", "in_anglvel_sampling_frequency", "sampling_frequency")


def name_of(device: Path) -> str:
    return _read(device / "name")


def is_buffered(device: Path, kind: Kind) -> bool:
    return all((device / f"scan_elements/in_{kind}_{axis}_en").exists() for axis in "xyz")


class Buffer:
    def __init__(self, device: Path, kind: Kind, wanted_hz: float) -> None:
        self._device = device
        # Opened first: the kernel allows one reader, so a probe cannot upset a running gateway.
        self._node = _open_node(device)
        try:
            (device / "buffer/enable").write_text("0")
            _widen_range(device)
            self.rate_hz = _set_rate(device, wanted_hz)
            _choose_trigger(device)
            self.decoder = ScanDecoder(_enable_channels(device, kind))
            _offer(device / "buffer/length", round(_BUFFER_S * self.rate_hz))
            _offer(device / "buffer/watermark", max(1, round(POLL_S * self.rate_hz / 2)))
            (device / "buffer/enable").write_text("1")
        except OSError:
            os.close(self._node)
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        _offer(self._device / "buffer/enable", 0)
        os.close(self._node)

    def read(self, timeout_s: float) -> Samples:
        return self.decoder.feed(read_waiting(self._node, timeout_s))


def _open_node(device: Path) -> int:
    """`dev` is beside `sys`, also in a tree that is mounted elsewhere."""
    root = next((folder.parent for folder in device.parents if folder.name == "sys"), None)
    if root is None:
        raise DeviceError("an IIO device's folder is in /sys/bus/iio/devices")
    try:
        return os.open(root / "dev" / device.name, os.O_RDONLY | os.O_NONBLOCK)
    except OSError as error:
        if error.errno == errno.EBUSY:
            raise DeviceError("another program is using it; is the gateway running?") from None
        raise


def _widen_range(device: Path) -> None:
    """Most chips start at 2 g, where every crash would clip."""
    for kind in ("accel", "anglvel"):
        if scales := _choices(device / f"in_{kind}_scale_available"):
            for file in device.glob(f"in_{kind}*_scale"):
                _offer(file, scales[max(scales)])


def _set_rate(device: Path, wanted_hz: float) -> float:
    files = [device / name for name in _RATES if (device / name).exists()]
    for file in files:
        listed = _choices(file.with_name(f"{file.name}_available"))
        listed = listed or _choices(device / "sampling_frequency_available")
        enough = min((hz for hz in listed if hz >= wanted_hz), default=max(listed, default=0))
        _offer(file, listed.get(enough, f"{wanted_hz:g}"))
    rate_hz = _number(files[0]) if files else None
    return rate_hz if rate_hz and rate_hz >= 1 else wanted_hz


def _choose_trigger(device: Path) -> None:
    """The chip's own data-ready trigger, unless one is set already."""
    current = device / "trigger/current_trigger"
    if current.exists() and not _read(current):
        own = f"{name_of(device)}-dev{device.name.removeprefix('iio:device')}"
        if own in (_read(file) for file in device.parent.glob("trigger*/name")):
            current.write_text(own)


def _enable_channels(device: Path, kind: Kind) -> list[Channel]:
    enabled = []
    for switch in device.glob("scan_elements/*_en"):
        name = switch.name.removesuffix("_en")
        _offer(switch, int(name in COLUMNS))
        if _read(switch) == "1":
            enabled.append(_channel(device, name))
    if not {channel.name for channel in enabled} >= {f"in_{kind}_{axis}" for axis in "xyz"}:
        raise DeviceError(f"its {kind} channels cannot be switched on")
    return enabled


def _channel(device: Path, name: str) -> Channel:
    def own_or_shared(attribute: str) -> float | None:
        own = _number(device / f"{name}_{attribute}")
        return _number(device / f"{name[:-2]}_{attribute}") if own is None else own

    index, scale = _number(device / f"scan_elements/{name}_index"), own_or_shared("scale")
    if index is None or (name in COLUMNS and not scale):
        raise DeviceError(f"{name} has no index or no scale")
    kind = _read(device / f"scan_elements/{name}_type")
    return Channel(name, int(index), kind, scale or 1, own_or_shared("offset") or 0)


def _choices(file: Path) -> dict[float, str]:
    """Each value with its own spelling, since drivers compare them digit for digit."""
    try:
        return {float(word): word for word in _read(file).split()}
    except ValueError:
        return {}  # a range, written [min step max]


def _number(file: Path) -> float | None:
    try:
        value = float(_read(file))
    except ValueError:
        return None
    return value if abs(value) < 1e12 else None


def _read(file: Path) -> str:
    try:
        return file.read_text(errors="replace").strip()
    except OSError:
        return ""


def _offer(file: Path, value: object) -> None:
    """For attributes that a driver may lack or refuse. What counts is read back."""
    if file.exists():
        with contextlib.suppress(OSError):
            file.write_text(str(value))
