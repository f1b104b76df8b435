import json
import re

import pytest

from crashcall_files.registry import read_contacts, read_responders, read_vehicles
from crashcall_runtime.errors import UserError
from crashcall_schemas.registry import Contact, Vehicle

CONTACTS = 'vehicle_id,role,name,phone\n007,family,"Família, São",+1 202 555 0101\n'
FAMILY = Contact(vehicle_id="007", role="family", name="Família, São", phone="+12025550101")


def refusal(read, *args):
    with pytest.raises(UserError) as error:
        read(*args)
    return str(error.value)


SAVED = {
    "clean": CONTACTS,
    "Windows-1252": CONTACTS.encode("cp1252"),
    "UTF-16": CONTACTS.encode("utf-16"),
    "decomposed accents": CONTACTS.replace("ã", "a\u0303"),
    "a line break in a cell": CONTACTS.replace(", ", ",\n"),
    "a title, blank rows and repeats": "Contacts, by role\n\n" + CONTACTS + ",,,\n" + CONTACTS,
    "other names and order": "sep=;\nMobile;Full Name;ROLE;Vehicle ID;Notes\n"
    "001 202 555 0101; Família, São ;Family;007;x\n",
    "a code fence": f"```csv\n{CONTACTS}```\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_each_way_of_saving_reads_like_the_clean_file(save, form):
    assert read_contacts(save(SAVED[form])) == [FAMILY]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Диспетчер", "cp1251"), ("调度", "gbk"), ("Właściciel", "cp1250")]
)
def test_another_code_page_must_be_named(save, name, encoding):
    path = save(f"vehicle_id,driver\nv1,{name}\n", encoding=encoding)
    assert re.search("line 2: driver: .*--encoding", refusal(read_vehicles, path))
    assert read_vehicles(path, encoding)[0].driver == name


def test_vehicles_take_their_optional_settings(save):
    text = "Vehicle,Type,Licence plate,speed_limit_kmh,forward,algorithms\n"
    text += "m1,Motorbike,n/a,90,Y,obd; elm\n"
    assert read_vehicles(save(text)) == [
        Vehicle(
            vehicle_id="m1",
            type="motorcycle",
            speed_limit_kmh=90,
            forward="+y",
            algorithms=["obd", "elm"],
        )
    ]


def test_every_bad_row_is_named_by_line_and_cause(save):
    rows = {
        "v 1,family,,+12025550101,": "vehicle_id: 'v 1' is not",
        ",family,,+12025550101,": "vehicle_id: is empty",
        "v1,friend,,+12025550101,": "role: 'friend' is not one of family",
        "v1,family,,,": "a contact needs a phone or an email",
        "v1,family,,1.20256E+10,": "phone: was rounded by a spreadsheet",
        "v1,family,,,desk@": "email: must be one address",
        "v1,family,#REF!,+12025550101,": "name: '#REF!' is a spreadsheet's error",
        "v1,family,Desk, north,+12025550101,a@example.org": "has more cells",
    }
    head = 'Title\nvehicle_id,role,name,phone,email\n*,dispatch,"Two\nlines",+12025550100,\n'
    problems = refusal(read_contacts, save(head + "\n".join(rows))).split("\n  ")[1:]
    expected = [f"line {line}: {cause}" for line, cause in enumerate(rows.values(), 5)]
    assert [
        found[: len(start)] for found, start in zip(problems, expected, strict=True)
    ] == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("vehicle_id,plate\n", "has no rows"),
        ("plate,driver\nAB,x\n", "no header with a column vehicle_id"),
        ("vehicle_id,plate,Plate\nv1,a,b\n", "two columns"),
        ("vehicle_id,plate\nv1,A\nv1,B\n", "line 3: vehicle_id: v1 is also on line 2"),
        ('vehicle_id,plate\nv1,"A\nv2,B\n', "line 2: a quote"),
        ('vehicle_id,plate\nv1,A\nv2,"B\n', "line 3: a quote"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(save, text, cause):
    assert cause in refusal(read_vehicles, save(text))


@pytest.mark.parametrize(
    "cells", ["-36.85;174.76", "-36,85;174,76", "36.85° S;E 174.76", "36°51'S;174°45′36″E"]
)
def test_coordinates_are_read_as_people_type_them(save, cells):
    (station,) = read_responders(save(f"Latitude;Longitude\n°;°\n{cells}\n"), "station")
    assert (station.lat, station.lon) == pytest.approx((-36.85, 174.76))


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("174.76,-36.85", "lat 174.76 is out of range; lat and lon look swapped"),
        ("5.11,52.09", "lat and lon look swapped"),
        ("455000,136000", "lat 455000 is out of range"),
        ("52.1,181", "lon 181 is out of range"),
        ("0,0", "lat and lon are both 0"),
        ("nan,5", "lat: 'nan' is not a number"),
    ],
)
def test_a_bad_position_is_named_by_row(save, cells, cause):
    message = refusal(read_responders, save(f"lat,lon\n52.0,5.1\n{cells}\n52.2,5.3\n"), "station")
    assert message.count("\n") == 1
    assert f"line 3: {cause}" in message


@pytest.mark.parametrize(
    "rows", ["52,5\n52.1,5.1\n41.4,2.2", "41.7,44.8\n41.6,41.6\n42.3,42.7", "52,5\n-36.8,174.7"]
)
def test_responders_that_are_merely_far_apart_are_accepted(save, rows):
    assert len(read_responders(save("lat,lon\n" + rows), "station")) == len(rows.split())


def test_a_file_with_no_kind_asks_for_one(save):
    assert "give --kind" in refusal(read_responders, save("lat,lon\n52,5\n"))


def test_generated_ids_survive_reordering_and_differ_between_files(save):
    def ids(rows, kind="station"):
        return [r.responder_id for r in read_responders(save("id,lat,lon\n" + rows), kind)]

    first = ids("1,52,5\n2,52.1,5\n")
    assert ids("1,52.1,5\n2,52,5\n") == first[::-1]
    assert len({*first, *ids("1,52.2,5\n"), *ids("1,52,5\n", "hospital")}) == 4
    assert len(set(ids(",52,5\n,52,5\n", "ambulance"))) == 2


def geojson(*features):
    return json.dumps({"type": "FeatureCollection", "features": features})


def test_geojson_gives_points_and_the_middles_of_buildings(save):
    point = {"id": "A1", "geometry": {"coordinates": [5.1, 52.0, 3]}, "properties": None}
    outline = {"coordinates": [[[5.0, 52.0], [5.2, 52.0], [5.2, 52.2], [5.0, 52.0]]]}
    building = {"geometry": outline, "properties": {"amenity": "hospital", "Name": "Oost"}}
    crew, hospital = read_responders(save(geojson(point, building), "a.geojson"), "ambulance")
    assert (crew.responder_id, crew.kind, crew.lat, crew.lon) == ("A1", "ambulance", 52, 5.1)
    assert (hospital.name, hospital.kind, hospital.lat, hospital.lon) == (
        "Oost",
        "hospital",
        52.1,
        5.1,
    )


def test_bad_features_are_named_by_number(save):
    geometries = [
        None,
        {"coordinates": []},
        {"coordinates": [-36.8, 174.7]},
        {"coordinates": [[1], 2]},
    ]
    path = save(geojson(*({"geometry": g} for g in geometries)), "a.json")
    message = refusal(read_responders, path, "station")
    assert re.findall(r"feature (\d)", message) == ["1", "2", "3", "4"]
    assert "look swapped" in message


def test_real_lists_of_stations_and_hospitals_import_as_they_are(test_data):
    found = {
        path.stem: read_responders(path, path.stem.split("_")[1].removesuffix("s"))
        for path in sorted((test_data / "stations").glob("*.csv"))
    }
    assert [len(rows) for rows in found.values()] == [4, 14, 9, 18]
    assert len({row.responder_id for rows in found.values() for row in rows}) == 45
    botany = found["auckland_stations"][0]
    assert (botany.name, botany.lat, botany.lon) == ("St John Botany", -36.945762, 174.894948)
