import json

import pytest

from tests.support.processes import run


def chaos(*flags):
    result = run("chaos", "--json", *flags, timeout_s=400)
    print(result.stderr)
    return result.returncode, json.loads(result.stdout)


@pytest.mark.timeout(420)
def test_every_crash_ends_in_its_alerts_whatever_is_killed():
    status, outcome = chaos("--crashes", 40)
    assert (status, outcome["lost"], len(outcome["faults"])) == (0, 0, 13)
    assert (outcome["flawed"], outcome["wrong"]) == (16, 0)
    assert outcome["alerts"] - outcome["duplicates"] == 4 * 40


@pytest.mark.parametrize("rule", ["store-log", "unit-resend"])
def test_the_run_fails_when_a_durability_rule_is_switched_off(rule):
    status, outcome = chaos("--crashes", 3, "--without", rule)
    assert status == 1
    assert outcome["lost"] > 0
