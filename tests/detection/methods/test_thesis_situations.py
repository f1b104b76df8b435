import pytest

from crashcall_lab.simulator import THESIS_SITUATIONS, simulate
from tests.detection.methods.drives import crashes


@pytest.mark.parametrize("name", ["moto-ecall", "elm"])
@pytest.mark.parametrize("situation", THESIS_SITUATIONS)
def test_the_first_three_situations_are_no_crash_and_the_other_eleven_are(name, situation):
    run = simulate(situation)
    found = crashes(name, run.blocks(), vehicle="motorcycle")
    expected_s = [] if situation in THESIS_SITUATIONS[:3] else [run.truth.impact_s]
    assert [crash.impact_s for crash in found] == pytest.approx(expected_s, abs=2)
