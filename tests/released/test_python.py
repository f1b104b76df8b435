from pkgutil import resolve_name

import pytest

from crashcall_lab.simulator import SCENARIOS
from tests.released.surface import attributes_of, frozen, of_each_release, parameters_of


@pytest.mark.parametrize(("name", "old"), of_each_release("python.json"))
def test_a_documented_name_is_used_as_it_was_released(name, old):
    found = resolve_name(name)
    assert set(old.get("attributes", ())) <= attributes_of(found)
    if "positional" in old:
        new = parameters_of(found)
        assert new["positional"][: len(old["positional"])] == old["positional"]
        assert set(old["keyword"]) <= set(new["keyword"])
        assert set(new["required"]) <= set(old["required"])


def test_every_released_scenario_can_still_be_named():
    assert set(frozen("scenarios.json")) <= set(SCENARIOS)
