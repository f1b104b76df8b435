import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from crashcall_gateway.cab import gpio
from crashcall_gateway.cab.gpio import Gpio
from crashcall_gateway.cab.view import Banner
from crashcall_gateway.settings import GpioSettings
from tests.support.waiting import until


@pytest.fixture
def pins(monkeypatch):
    monkeypatch.setattr(Device, "pin_factory", MockFactory())
    yield Device.pin_factory
    Device.pin_factory.reset()


def test_a_held_button_counts_and_a_knocked_one_does_not(pins, monkeypatch):
    monkeypatch.setitem(gpio.HOLD_S, "cancel", 60)
    pressed = []
    cab = Gpio(GpioSettings(cancel=17, send_now=27), pressed.append)
    pins.pin(17).drive_low()
    pins.pin(17).drive_high()
    pins.pin(27).drive_low()

    assert until(lambda: pressed) == ["send_now"]
    cab.close()


def test_the_buzzer_sounds_during_a_countdown_and_stops_after_it(pins):
    cab = Gpio(GpioSettings(buzzer=18), print)
    cab.sound(Banner("Crash detected", "countdown"))
    until(lambda: pins.pin(18).state)
    cab.sound(Banner("Alert cancelled"))
    assert not pins.pin(18).state
    cab.close()


def test_a_pin_that_cannot_be_used_is_a_fault_and_no_error(pins):
    assert "53" in Gpio(GpioSettings(sos=53), print).fault
