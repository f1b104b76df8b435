import json
import random

import pytest

from crashcall_lab import mosquitto
from crashcall_lab.chaos import cast, faults, plan
from crashcall_lab.chaos.alerts import Alerts
from crashcall_lab.chaos.cast import Victim
from crashcall_runtime.errors import UserError
from tests.support.processes import run, system_program


def chaos(*flags):
    result = run("chaos", "--json", *flags, timeout_s=700)
    print(result.stderr)
    return result.returncode, json.loads(result.stdout)


@pytest.mark.timeout(720)
def test_every_crash_ends_in_its_alerts_whatever_fails():
    system_program("mosquitto")
    status, outcome = chaos("--crashes", 50)
    assert (status, outcome["lost"], outcome["wrong"], outcome["harmless"]) == (0, 0, 0, 0)
    assert (len(outcome["faults"]), outcome["left_out"]) == (25, {})
    assert (outcome["flawed"], outcome["trackers"]) == (16, 10)
    assert outcome["alerts"] - outcome["duplicates"] == 4 * 50


@pytest.mark.timeout(720)
@pytest.mark.parametrize("rule", ["store-log", "unit-resend", "kept-sessions"])
def test_the_run_fails_when_a_durability_rule_is_switched_off(rule):
    if rule == "kept-sessions":
        system_program("mosquitto")
    status, outcome = chaos("--crashes", 3, "--without", rule)
    assert status == 1
    assert outcome["lost"] > 0


def test_the_faults_that_a_machine_cannot_cause_are_named_and_the_rest_are_run(
    monkeypatch, tmp_path
):
    monkeypatch.setattr(mosquitto, "_PATH", str(tmp_path))
    monkeypatch.setattr(plan, "find_spec", lambda _: None)
    left_out = plan.left_out()
    assert left_out.keys() == faults.MOSQUITTO.keys() | faults.KAFKA.keys()
    assert "Mosquitto is not installed" in left_out["kill -9 mosquitto"]
    assert "kafka extra" in left_out["Kafka is frozen"]
    assert dict(plan.schedule(1, random.Random(1))) == faults.EMBEDDED
    with pytest.raises(UserError, match="Mosquitto is not installed"):
        plan.undoing("kept-sessions")


def test_no_two_recipients_share_a_number():
    phones = [phone for number in range(cast.MOST) for phone in Victim(number).phones.values()]
    assert len(set(phones)) == 2 * cast.MOST


def test_a_reworded_alert_and_a_repeated_update_are_duplicates_and_news_is_not():
    victim, alerts = Victim(7), Alerts()
    crew, family = victim.phones.values()
    sent = [
        (crew, "text", "SEVERE crash: car chaos7x."),
        (crew, "text", "SEVERE crash 2 minutes ago: car chaos7x."),
        (crew, "text", "Update on SEVERE crash: car chaos7x. Impact front."),
        (crew, "text", "Update on SEVERE crash: car chaos7x. Impact front."),
        (family, "text", "Update on SEVERE crash: car chaos7x."),
        (family, "call", "Severe crash: car chaos7x."),
        (Victim(8).phones["crew"], "call", "Severe crash: car chaos7x."),
    ]
    alerts.add({"to": to, "kind": kind, "text": text} for to, kind, text in sent)
    assert (alerts.total, len(alerts.duplicates), alerts.updates) == (5, 2, 2)
    assert alerts.missing(victim) == ["call to the crew", "text to the family"]
