"""The cab's display and keys, on a terminal."""

import contextlib
import os
import sys
import termios
import threading
import time
import tty
from collections.abc import Callable, Iterator

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from crashcall_gateway.cab.view import Tone, View
from crashcall_gateway.settings import Button
from crashcall_schemas.block import Fix

_KEYS: dict[str, Button] = {"c": "cancel", "n": "send_now", "s": "sos", "t": "test"}
_TWICE: tuple[Button, ...] = ("sos", "test")  # a stray key must not call anyone
_TWICE_WITHIN_S = 2.0
_STYLES: dict[Tone, str] = {
    "calm": "none",
    "good": "black on green",
    "warning": "black on yellow",
    "countdown": "white on red",
    "alarm": "white on red",
}
_HEALTH = {"ok": "green", "degraded": "yellow", "down": "red"}


def render(view: View) -> RenderableType:
    banner, status, say = view.banner, view.status, view.say
    headline = banner.headline
    if banner.remaining_s is not None:
        headline = say("cab.countdown", headline=headline, seconds=banner.remaining_s)
    words = Text.assemble((headline, "bold"), "\n", banner.detail, justify="center")
    table = Table.grid(padding=(0, 2))
    link = Text(say("cab.up"), "green") if status.online else Text(say("cab.down"), "red")
    table.add_row(say("cab.link"), link)
    table.add_row(say("cab.queued"), str(status.queued or 0))
    for name, health in status.sensors.items():
        table.add_row(name, Text(health, _HEALTH[health]))
    for name, value in view.live.items():
        table.add_row(name, Text(as_text(value)))
    faults = Text("\n".join(status.faults), "yellow")
    panel = Panel(words, style=_STYLES[banner.tone], padding=1)
    return Group(panel, Text(say("cab.keys")), table, faults)


def as_text(value: object) -> str:
    if isinstance(value, Fix):
        return f"{value.lat:.5f}, {value.lon:.5f}"
    if isinstance(value, list):
        return " ".join(map(as_text, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{round(value, 2):g}" if isinstance(value, float) else str(value)


@contextlib.contextmanager
def terminal(view: Callable[[], View], press: Callable[[Button], None]) -> Iterator[None]:
    """It draws from a thread of its own, so a stalled terminal cannot hold up an alert."""
    live = Live(
        console=Console(),
        get_renderable=lambda: render(view()),
        screen=True,
        refresh_per_second=2,
    )
    with live, _keys(press) if sys.stdin.isatty() else contextlib.nullcontext():
        yield


@contextlib.contextmanager
def _keys(press: Callable[[Button], None]) -> Iterator[None]:
    keyboard = sys.stdin.fileno()
    before = termios.tcgetattr(keyboard)
    tty.setcbreak(keyboard)
    threading.Thread(target=_listen, args=(keyboard, press), name="keys", daemon=True).start()
    try:
        yield
    finally:
        with contextlib.suppress(termios.error):
            termios.tcsetattr(keyboard, termios.TCSANOW, before)


def _listen(keyboard: int, press: Callable[[Button], None]) -> None:
    armed, armed_s = None, 0.0
    with contextlib.suppress(OSError):
        while typed := os.read(keyboard, 64):
            # The right arrow sends ESC [ C, which is no cancel.
            for key in typed.partition(b"\x1b")[0].decode("ascii", "ignore").lower():
                button = _KEYS.get(key)
                again = button == armed and time.monotonic() - armed_s < _TWICE_WITHIN_S
                armed, armed_s = None if again else button, time.monotonic()
                if button and (again or button not in _TWICE):
                    press(button)
