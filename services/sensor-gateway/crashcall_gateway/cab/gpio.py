"""The cab's buttons and buzzer. Buttons connect their pin to ground."""

from collections.abc import Callable
from functools import partial
from typing import Any

from crashcall_gateway.cab.view import Banner, Tone
from crashcall_gateway.settings import Button, GpioSettings

# Held, not tapped: in a crash, things fly at the dashboard.
HOLD_S: dict[Button, float] = {"cancel": 0.5, "send_now": 0.1, "sos": 1.0, "test": 3.0}
# Seconds on, seconds off, and how many times. None is for as long as it lasts.
_BEEPS: dict[Tone, tuple[float, float, int | None]] = {
    "good": (0.1, 0.1, 2),
    "warning": (0.15, 0.15, 3),
    "countdown": (0.5, 0.5, None),
    "alarm": (1.0, 0.3, 3),
}


class Gpio:
    def __init__(self, pins: GpioSettings, press: Callable[[Button], None]) -> None:
        self.fault: str | None = None
        self._devices: list[Any] = []
        self._buzzer: Any = None
        self._sounded = ""
        try:
            self._connect(pins, press)
        except ImportError:
            self.fault = 'it needs pip install "crashcall[gpio]" and a pin library such as lgpio'
        except Exception as error:  # each pin library has its own, and none may stop the unit
            self.fault = str(error) or type(error).__name__

    def sound(self, banner: Banner) -> None:
        if self._buzzer and banner.headline != self._sounded:
            self._sounded = banner.headline
            if beeps := _BEEPS.get(banner.tone):
                self._buzzer.beep(*beeps)
            else:
                self._buzzer.off()

    def close(self) -> None:
        for device in self._devices:
            device.close()

    def _connect(self, pins: GpioSettings, press: Callable[[Button], None]) -> None:
        import gpiozero  # an optional extra

        for name, hold_s in HOLD_S.items():
            if (pin := getattr(pins, name)) is not None:
                self._devices.append(button := gpiozero.Button(pin, hold_time=hold_s))
                button.when_held = partial(press, name)
        if pins.buzzer is not None:
            self._buzzer = gpiozero.Buzzer(pins.buzzer)
            self._devices.append(self._buzzer)
