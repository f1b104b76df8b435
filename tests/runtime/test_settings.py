import pytest

from crashcall_runtime.errors import UserError
from crashcall_runtime.logs import masked
from crashcall_runtime.settings import Section, load_settings


class Pace(Section):
    retries: int = 1
    pause_s: float = 1


def load(tmp_path, text="", encoding="utf-8", **environ):
    (file := tmp_path / "crashcall.toml").write_text(text, encoding=encoding)
    return load_settings(file, environ)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_environment_overrides_the_file(tmp_path, encoding):
    text = "countdown_s = 5\nacknowledge_s = 9\n[notifier]\nretries = 2\npause_s = 3\n"
    environ = {"CRASHCALL_COUNTDOWN_S": "7", "CRASHCALL_NOTIFIER_RETRIES": "4"}
    settings = load(tmp_path, text, encoding, CRASHCALL_ACKNOWLEDGE_S="", **environ)
    assert (settings.countdown_s, settings.acknowledge_s) == (7, 9)
    assert settings.section("notifier", Pace) == Pace(retries=4, pause_s=3)


@pytest.mark.parametrize(
    ("text", "environ", "cause"),
    [
        ("countdown = 5", {}, "countdown: no such setting"),
        ("countdown_s = ", {}, "not valid TOML"),
        ("notifier = 1", {}, r"written \[notifier\]"),
        ("", {"CRASHCALL_COUNTDOWN_S": "soon"}, "CRASHCALL_COUNTDOWN_S: .*valid number"),
        ("", {"CRASHCALL_MQTT_URL": "localhost:1883"}, "must look like mqtt://host:port"),
        ("", {"CRASHCALL_REDIS_URL": "redis://host:port"}, "the port must be a number"),
        ("", {"TWILIO_AUTH_TOKEN": "secret"}, "set both TWILIO_ACCOUNT_SID and"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, text, environ, cause):
    with pytest.raises(UserError, match=cause):
        load(tmp_path, text, **environ)


def test_logs_hold_no_whole_number_and_no_password():
    line = masked("+12025550123 To=%2B447700900123 at redis://:hunter2@host:1")
    assert line == "+12…23 To=+44…23 at redis://:***@host:1"
