import json
from dataclasses import replace

import pytest

from crashcall_detection.findings import Profile, Verdict
from crashcall_detection.injury import higher_risk, injury_risk, probability
from crashcall_lab.benchmarks.injury import main, nhtsa_probability

KMH = (20, 30, 40, 50, 60, 80)
CRASH = Verdict(0, 0, "severe", (), delta_v_kmh=70, direction="front")
HEADING = "vehicle,year,weight,model_year,delta_v_kmh,direction,rollover,iss,died\n"


@pytest.mark.parametrize(
    ("model", "direction", "percents", "fifth_at_kmh"),
    [
        (probability, "front", (0.65, 2.27, 5.40, 10.28, 16.84, 33.23), 64.2),
        (probability, "left", (3.38, 11.04, 23.37, 37.99, 51.99, 72.68), 37.5),
        (probability, "right", (2.22, 7.46, 16.53, 28.46, 41.29, 63.35), 43.1),
        (probability, "rear", (0.25, 0.87, 2.11, 4.15, 7.11, 15.83), 87.6),
        (nhtsa_probability, "all", (0.72, 1.98, 5.29, 13.38, 29.92, 76.56), 54.7),
        (nhtsa_probability, "front", (0.69, 1.88, 4.97, 12.52, 28.14, 74.57), 55.5),
        (nhtsa_probability, "rear", (0.30, 0.91, 2.72, 7.85, 20.62, 70.68), 59.7),
    ],
)
def test_the_models_give_their_check_values(model, direction, percents, fifth_at_kmh):
    assert [100 * model(kmh, direction) for kmh in KMH] == pytest.approx(percents, abs=0.006)
    assert model(fifth_at_kmh - 0.06, direction) < 0.2 < model(fifth_at_kmh + 0.06, direction)


@pytest.mark.parametrize(
    ("fields", "risk"),
    [
        ({}, "high"),
        ({"delta_v_kmh": 45}, "raised"),
        ({"delta_v_kmh": 30}, "low"),
        ({"delta_v_kmh": 1e9}, "high"),
        ({"delta_v_kmh": 39, "direction": "left"}, "high"),
        ({"delta_v_kmh": 39, "direction": "right"}, "high"),  # the driver may sit there
        ({"delta_v_kmh": 45, "direction": None}, "raised"),
        ({"delta_v_kmh": 30, "direction": None}, None),
        ({"delta_v_kmh": 15, "direction": None}, "low"),
        ({"lower_bound": True}, "high"),
        ({"delta_v_kmh": 30, "lower_bound": True}, None),
        ({"delta_v_kmh": 30, "clipped": True}, None),
        ({"delta_v_kmh": 30, "impacts": 2}, None),
        ({"delta_v_kmh": None}, None),
        ({"occupants": 0}, None),
        ({"rollover": True}, "high"),
        ({"rollover": True, "delta_v_kmh": 10}, "raised"),
        ({"rollover": True, "delta_v_kmh": None}, "raised"),
    ],
    ids=str,
)
@pytest.mark.parametrize("vehicle", ["car", "van"])
def test_the_band_is_never_low_on_a_guess(vehicle, fields, risk):
    assert injury_risk(replace(CRASH, **fields), Profile(vehicle)) == risk


@pytest.mark.parametrize(
    "profile", [Profile("truck"), Profile("bus"), Profile("motorcycle"), Profile(unit="phone")]
)
def test_there_is_no_band_where_no_model_applies(profile):
    assert injury_risk(replace(CRASH, rollover=True), profile) is None


def test_later_news_takes_back_only_a_low_band():
    assert [higher_risk("high", later) for later in (None, "low", "raised")] == ["high"] * 3
    assert [higher_risk("low", later) for later in (None, "raised")] == [None, "raised"]


def checked(path, capsys):
    main([str(path)])
    return json.loads(capsys.readouterr().out)


def test_the_check_weighs_vehicles_and_leaves_out_what_the_model_does_not_cover(tmp_path, capsys):
    counted = ["1,2012,10,2005,70,front,0,1,0", "1,2012,10,2005,70,front,0,,1"]
    counted.append("2,2012,90,2005,20,rear,0,2,0")
    left_out = ["3,2009,9,2005,20,rear,0,30,0", "4,2012,9,2005,20,rear,1,30,0"]
    left_out.append("5,2012,9,2005,20,rear,0,,0")
    (table := tmp_path / "t.csv").write_text(HEADING + "\n".join(counted + left_out))
    found = checked(table, capsys)
    assert (found["vehicles"], found["observed"], found["auc"]) == (2, 0.1, 1)


@pytest.mark.parametrize(("text", "cause"), [("a,b\n", "lacks the columns"), (HEADING, "outcomes")])
def test_the_check_names_what_is_wrong_with_a_table(tmp_path, capsys, text, cause):
    (table := tmp_path / "t.csv").write_text(text)
    with pytest.raises(SystemExit):
        main([str(table)])
    assert cause in capsys.readouterr().err


def test_the_bands_hold_on_later_years_of_nass_cds(test_data, capsys):
    found = checked(test_data / "injury" / "nass_cds_occupants.csv.gz", capsys)
    assert (found["vehicles"], found["severe"], found["auc"]) == (5503, 407, 0.879)
    low, raised, high = (band["observed"] for band in found["bands"].values())
    assert low < 0.05 <= raised < 0.2 <= high
