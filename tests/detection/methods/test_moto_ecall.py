import pytest

from tests.detection.methods.drives import THESIS_PULSES, blocks, crashes, level, readings

X, Y, ROLL = 0, 1, 3


def ride(axis, values, **slow):
    samples = level(1, 1000)
    samples[500 : 500 + len(values), axis] = values
    return blocks(samples, 1000, **slow)


def milliseconds(crash):
    return round((crash.decided_s - crash.impact_s) * 1000) + 1


@pytest.mark.parametrize(("direction", "pulse_g"), THESIS_PULSES.values(), ids=THESIS_PULSES)
def test_the_thesiss_four_pulses_call_after_eight_milliseconds(direction, pulse_g):
    (crash,) = crashes("moto-ecall", ride(X, pulse_g))
    assert (crash.impact_s, crash.direction, milliseconds(crash)) == (0.502, direction, 8)


@pytest.mark.parametrize(
    ("axis", "values", "directions"),
    [
        (X, [-21] * 8, ["front"]),
        (X, [21] * 8, ["rear"]),
        (Y, [16] * 8, ["right"]),
        (Y, [-16] * 8, ["left"]),
        (X, [-200] * 7, []),
        (X, [-19] * 100, []),
        (Y, [14] * 100, []),
        (ROLL, [299] * 400, []),
    ],
)
def test_an_impact_is_eight_samples_past_its_axiss_limit(axis, values, directions):
    assert [crash.direction for crash in crashes("moto-ecall", ride(axis, values))] == directions


@pytest.mark.parametrize(("roll_dps", "expected_ms"), [(350, 20), (-700, 10)])
def test_scores_of_one_and_two_add_up_to_twenty(roll_dps, expected_ms):
    (crash,) = crashes("moto-ecall", ride(ROLL, [roll_dps] * 50))
    assert milliseconds(crash) == expected_ms


@pytest.mark.parametrize(("zeros", "count"), [(10, 1), (11, 0)])
def test_a_run_of_zeros_resets_the_sum(zeros, count):
    assert len(crashes("moto-ecall", ride(X, ([50] * 4 + [0] * zeros) * 20))) == count


@pytest.mark.parametrize(
    ("speed_kmh", "contacts", "count"),
    [(6, 0, 1), (60, 1, 1), (5, 0, 0), (None, 0, 0), (60, 2, 0), (60, None, 0)],
)
def test_lost_contacts_count_only_above_five_km_h(speed_kmh, contacts, count):
    drive = blocks(level(3, 1000), 1000, speed_kmh=speed_kmh, rider_contacts=contacts)
    assert len(crashes("moto-ecall", drive)) == count


def test_contacts_count_without_a_motion_sensor():
    drive = readings(0.1, "rider_contacts", [4, 4, 0, 0])
    drive[0].speed_kmh = 50
    assert [crash.reasons for crash in crashes("moto-ecall", drive)] == [("rider off",)]


def test_a_slower_sensors_sample_counts_for_each_millisecond_it_lasts():
    samples = level(1)
    samples[50:52, ROLL] = 350
    assert [crash.decided_s for crash in crashes("moto-ecall", blocks(samples))] == [0.51]
