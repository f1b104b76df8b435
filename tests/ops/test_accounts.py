import json
import stat

import pytest

from crashcall_cli.deployment.folder import read_variables
from crashcall_cli.main import main


@pytest.fixture
def crashcall(tmp_path, capsys):
    def run(*args, status=0):
        assert main([*args, "--dir", str(tmp_path)]) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_only_the_ca_certificate_is_readable_by_others(crashcall, tmp_path):
    crashcall("secrets")
    files = [file for file in tmp_path.rglob("*") if file.is_file() and file.stat().st_size]
    assert [file.name for file in files if file.stat().st_mode & stat.S_IRWXO] == ["ca.crt"]


def test_secrets_made_again_keep_the_ca_the_passwords_and_the_accounts(crashcall, tmp_path):
    crashcall("secrets", "--host", "Broker.example.org")
    crashcall("enrol", "vehicle", "car-1")
    before = contents(tmp_path)

    assert "for broker.example.org, localhost, 127.0.0.1," in crashcall("secrets")

    after = contents(tmp_path)
    assert after.pop("passwords").splitlines()[1] == before.pop("passwords").splitlines()[1]
    assert after == before


def test_the_operators_own_variables_survive_as_notepad_saved_them(crashcall, tmp_path):
    (tmp_path / ".env").write_bytes(b'\xef\xbb\xbfBROKER_PORT="9883" # ours\r\nREDIS_PASSWORD=')
    crashcall("secrets", "--host", "2001:db8::1")

    assert len(read_variables(tmp_path / ".env")["REDIS_PASSWORD"]) == 32
    account = json.loads(crashcall("enrol", "vehicle", "car@fleet", "--json"))
    assert account["url"] == f"mqtts://car%40fleet:{account['password']}@[2001:db8::1]:9883"


def test_a_renewed_account_has_a_new_password_that_is_stored_nowhere(crashcall, tmp_path):
    crashcall("secrets")
    first, second = (
        json.loads(crashcall("enrol", "ambulance", "a1", "--json", *flags))["password"]
        for flags in ([], ["--renew"])
    )
    assert first != second
    assert second.encode() not in b"".join(contents(tmp_path).values())


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["vehicle", "new", "car-1"], "car-1 is already enrolled"),
        (["ambulance", "car-1", "--revoke"], "ambulance car-1 is not enrolled"),
        (["vehicle", "+"], "cannot be a name"),
        (["integrator", "a\n"], "cannot be a name"),
        (["vehicle", "integrator~a"], "cannot be a name"),
        (["vehicle", "crashcall"], "reserved"),
        (["vehicle", "crashcall-detector"], "reserved"),
        (["vehicle", "crashcall.canary"], "reserved"),
    ],
)
def test_a_refused_enrolment_names_the_cause_and_changes_nothing(crashcall, tmp_path, args, cause):
    crashcall("secrets")
    crashcall("enrol", "vehicle", "car-1")
    before = contents(tmp_path)
    assert cause in crashcall("enrol", *args, status=2)
    assert contents(tmp_path) == before


def test_enrolment_needs_the_secrets_first(crashcall):
    assert "run `crashcall secrets`" in crashcall("enrol", "vehicle", "car-1", status=2)


@pytest.mark.parametrize("host", ["mqtts://broker", "broker:8883", "", "192.0.2.300"])
def test_a_host_that_no_certificate_can_name_is_refused(crashcall, tmp_path, host):
    assert "host name or an IP address" in crashcall("secrets", "--host", host, status=2)
    assert not contents(tmp_path)


def test_a_weak_password_is_refused(crashcall, tmp_path):
    (tmp_path / ".env").write_text("REDIS_PASSWORD=changeme\n")
    assert "REDIS_PASSWORD" in crashcall("secrets", status=2)
