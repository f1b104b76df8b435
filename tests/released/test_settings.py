import pytest

from crashcall_console.settings import ConsoleSettings
from crashcall_detection.methods import METHODS
from crashcall_detector.settings import DetectorSettings
from crashcall_gateway.settings import GatewaySettings
from crashcall_ingress.settings import IngressSettings
from crashcall_locator.settings import LocatorSettings
from crashcall_notifier.settings import NotifierSettings
from crashcall_runtime.settings import Settings, load_settings
from tests.released.surface import frozen, settings_of

RELEASED = frozen("settings.json")
VARIABLES = frozen("variables.json")
SECTIONS = {
    "gateway": GatewaySettings,
    "detector": DetectorSettings,
    "locator": LocatorSettings,
    "notifier": NotifierSettings,
    "console": ConsoleSettings,
    "ingress": IngressSettings,
}


def todays_settings():
    found = settings_of(Settings)
    for name, model in SECTIONS.items():
        found |= settings_of(model, f"{name}.")
    for name, method in METHODS.items():
        found |= settings_of(method.Settings, f"detector.methods.{name}.")
    return found


def test_every_released_setting_is_still_there():
    assert set(RELEASED["names"]) - todays_settings().keys() == set()


def test_the_settings_added_since_are_still_there_and_optional():
    today = todays_settings()
    assert [name for name in frozen("second/settings.json") if today.get(name, True)] == []


def test_no_released_table_requires_more_than_it_did():
    tables = {name.rpartition(".")[0] for name in RELEASED["names"]}
    required = {name for name, is_required in todays_settings().items() if is_required}
    added = required - set(RELEASED["required"])
    assert {name for name in added if name.rpartition(".")[0] in tables} == set()


@pytest.mark.parametrize("variable", VARIABLES)
def test_a_released_variable_still_gives_its_setting(variable, tmp_path):
    name, value = VARIABLES[variable]
    section, _, key = name.rpartition(".")
    credentials = {"TWILIO_ACCOUNT_SID": "other", "TWILIO_AUTH_TOKEN": "other"}
    file = tmp_path / "settings.toml"
    file.touch()
    before = load_settings(file, credentials)
    after = load_settings(file, credentials | {variable: value})
    if section:
        assert after.sections[section][key] == value
    else:
        assert getattr(after, key) != getattr(before, key)


def test_the_file_is_found_by_its_variable_or_in_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "crashcall.toml").write_text("countdown_s = 7")
    (tmp_path / "named.toml").write_text("countdown_s = 8")
    assert load_settings(environ={}).countdown_s == 7
    assert load_settings(environ={"CRASHCALL_CONFIG": "named.toml"}).countdown_s == 8
