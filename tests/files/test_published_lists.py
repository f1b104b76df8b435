"""Lists in the layouts that authorities and fleets publish, with made-up rows."""

import gzip
import json

import pytest

from crashcall_files.registry import Options, read_list, read_responders, read_vehicles
from crashcall_files.tables import archives
from tests.files.test_registry_files import refusal


def hospitals(path, **options):
    return read_list(path, "responders", Options("hospital", **options))


def kml(placemarks):
    return (
        f'<kml xmlns="http://www.opengis.net/kml/2.2" xsi:a="b"><Folder>{placemarks}</Folder></kml>'
    )


PIN = "<Point><coordinates>\n -77.5, 38.5,0 </coordinates></Point>"
OUTLINE = "<Polygon><LinearRing><coordinates>-78,38 -77,39</coordinates></LinearRing></Polygon>"
IN_METRES = {"type": "Point", "coordinates": [-8627260.5, 4650301.8]}
ONE_HOSPITAL = {
    "long names": "County Name,Facility Name,Facility Latitude,Facility Longitude\nA,Sà,38.5,-77.5",
    "cells that look like headings": "Nom,A,B,C,D,Y,X\nSà,Hospital,Open,Mobile,Town,38.50,-77.5",
    "Spanish": "Nombre;Latitud;Longitud\nSà;38,5;-77,5",
    "a grid beside degrees": "X,Y,NAME,LATITUDE,LONGITUDE\n-8627260,4650301,Sà,38.5,-77.5",
    "an empty latitude beside y": "X,Y,NAME,LATITUDE,LONGITUDE\n-77.5,38.5,Sà,,",
    "WKT": "the_geom,FAC_NAME\nPOINT (-77.5 38.5),Sà",
    "a WKT outline": 'WKT,name\n"MULTIPOLYGON (((-78 38, -77 39, -78 39)))",Sà',
    "a pair": "Geo Point;Nom\n38.5, -77.5;Sà",
    "a pair with longitude first": 'name,"Lon, Lat"\nSà,"-77.5, 38.5"',
    "a pair after an address": 'name,Location,Location 1\nSà,North,"1 Main St\n(38.5, -77.5)"',
    "a pair in minutes": "name,Coordinates\nSà,38°30'N 77°30'W",
    "hashtags and a note": "name,lat,lon\n#loc+name,#geo+lat,#geo+lon\nSà,38.5,-77.5\nSource: us",
    "KML": kml(f"<Placemark><name>Sà</name>{PIN}</Placemark>"),
    "KML in Latin-1": (
        '<?xml version="1.0" encoding="ISO-8859-1"?>'
        + kml(f"<Placemark><name>Sà</name>{OUTLINE}</Placemark>")
    ).encode("latin-1"),
    "KML with data": kml(f'<Placemark><SimpleData name="NAME">Sà</SimpleData>{PIN}</Placemark>'),
    "KML with a table": kml(
        f"<Placemark><description><![CDATA[<td>Name</td><td>S&agrave;</td>]]></description>{PIN}</Placemark>"
    ),
    "GeoJSON in metres": json.dumps(
        {"geometry": IN_METRES, "properties": {"facility": "Sà", "LAT": 38.5, "LON": -77.5}}
    ),
    "ArcGIS": json.dumps(
        {"features": [{"attributes": {"NAME": "Sà"}, "geometry": {"x": -77.5, "y": 38.5}}]}
    ),
    "plain JSON": json.dumps([{"name": "Sà", "lat": 38.5, "lng": -77.5}]),
}


@pytest.mark.parametrize("form", ONE_HOSPITAL)
def test_each_layout_gives_the_same_hospital(save, form):
    (found,) = read_responders(save(ONE_HOSPITAL[form], "download"), "hospital")
    assert (found.name, found.lat, found.lon) == ("Sà", 38.5, -77.5)


def test_the_order_assumed_for_a_bare_pair_is_said_and_can_be_reversed(save):
    path = save("name;coords\nA;[4.9, 52.3]\n")
    assert "read as latitude, then longitude" in hospitals(path).warnings[0]
    reading = hospitals(path, columns={"lon_lat": "coords"})
    assert (reading.rows[0].lat, reading.warnings) == (52.3, [])


def test_a_kmz_is_read(save_zip):
    path = save_zip({"doc.kml": ONE_HOSPITAL["KML"], "images/pin.png": b"\0"}, "a.kmz")
    assert [row.name for row in hospitals(path).checked()] == ["Sà"]


def test_a_workbook_gives_the_sheet_that_fits_and_names_the_others(save_workbook):
    header = ["Name", "Latitude", "Longitude"]
    path = save_workbook(
        {
            "Read me": [["Name"], ["About this list"]],
            "Empty": [],
            "Stations": [header, ["Base", 38.1, -77.1]],
            "Hospitals": [["List, 2026"], [], header, ["A\nB", 38.5, -77.5, "new"], ["Note: x"]],
        }
    )
    reading = hospitals(path)
    assert (reading.sheet, [(r.name, r.lat) for r in reading.rows]) == (
        "Hospitals",
        [("A B", 38.5)],
    )
    assert "'Stations'; --sheet" in reading.warnings[0]
    assert reading.warnings[1] == "line 5 is a note, and was left out"
    assert hospitals(path, sheet="stations").rows[0].name == "Base"


def test_a_workbooks_numbers_keep_all_their_digits(save_workbook):
    rows = [["Fleet No", "Reg Plate", "IMEI"], [7.0, "XX00 AAA", 490154203237518]]
    (found,) = read_vehicles(save_workbook({"Fleet": rows}))
    assert (found.vehicle_id, found.plate, found.device_id) == ("7", "XX00 AAA", "490154203237518")


@pytest.mark.parametrize("cell", ["NOT AVAILABLE", "+1 202 555 0102 Ext.1", "#N/A"])
def test_a_bad_phone_is_a_warning_for_a_hospital_and_an_error_for_a_crew(save, cell):
    path = save(f"name,phone,lat,lon\nA,+12025550101,38.9,-77\nB,{cell},38.8,-77\n")
    reading = hospitals(path)
    assert [row.phone for row in reading.checked()] == ["+12025550101", None]
    assert reading.warnings[0].startswith("line 3: phone: ")
    assert "line 3: phone: " in refusal(read_responders, path, "station")


@pytest.mark.parametrize(
    ("column", "yes", "no"), [("STATUS", "OPEN", "CLOSED"), ("Active", "Y", "N"), ("closed", 0, 1)]
)
def test_hospitals_that_are_closed_or_nowhere_are_left_out_and_said(save, column, yes, no):
    reading = hospitals(save(f"name,{column},y,x\nOld,{no},38,-77\nNew,{yes},39,-77\nC,{yes},,\n"))
    assert [row.name for row in reading.checked()] == ["New"]
    assert reading.warnings == [
        "line 2: left out, as 'Old' is marked as not open",
        "line 4: left out, as it has no position",
    ]


def test_columns_in_doubt_are_offered_and_can_be_chosen(save):
    path = save("Name (en),Name (fr),Tel,Tel,y,x\nNorth,Nord,,+12025550101,45,-73\n")
    reading = hospitals(path)
    assert reading.columns.doubts == {
        "name": ["Name (en)", "Name (fr)"],
        "phone": ["Tel #2", "Tel"],
    }
    assert "using 'Tel #2' for phone rather than 'Tel'" in reading.warnings
    chosen = hospitals(path, columns={"name": "Name (fr)", "phone": None})
    assert (chosen.rows[0].name, chosen.rows[0].phone, chosen.columns.doubts) == ("Nord", None, {})


def test_an_unknown_header_is_shown_and_can_be_explained(save):
    path = save("名称;緯度;経度\n北;35.6;139.7\n")
    assert hospitals(path).columns.header == ["名称", "緯度", "経度"]
    assert "line 1 has '名称', '緯度', '経度'" in hospitals(path).refusal
    (found,) = hospitals(path, columns={"lat": "緯度", "lon": "経度"}).checked()
    assert (found.lat, found.lon) == (35.6, 139.7)


def test_a_plate_can_be_chosen_as_the_id(save):
    options = Options(columns={"vehicle_id": "registration"})
    (found,) = read_list(save("Registration,Make\nXX00 AAA,x\n"), "vehicles", options).checked()
    assert (found.vehicle_id, found.plate) == ("XX00AAA", "XX00 AAA")


def test_a_column_called_unit_is_the_id_or_the_kind_of_unit(save):
    (numbered,) = read_vehicles(save("Unit,Type\n101,Van\n"))
    (phone,) = read_vehicles(save("vehicle_id,unit,type\nv1,Phone,Lorry\n"))
    assert (numbered.vehicle_id, numbered.unit, numbered.type) == ("101", "fixed", "van")
    assert (phone.unit, phone.type) == ("phone", "truck")


def test_a_department_in_the_unit_column_is_only_a_warning(save):
    reading = read_list(save("vehicle_id,Unit\nv1,Sales\nv2,phone\nv3,Field work\n"), "vehicles")
    assert [vehicle.unit for vehicle in reading.checked()] == ["fixed", "phone", "fixed"]
    assert reading.warnings == ["line 2, 4: unit: is neither fixed nor phone, so it was not used"]


@pytest.mark.parametrize(
    "cell", ["4.90154E+14", "4,90154E+14", "490154000000000", "490154203237000"]
)
def test_a_rounded_imei_is_refused(save, cell):
    assert "was rounded" in refusal(read_vehicles, save(f"id;imei\nv1;{cell}\n"))


@pytest.mark.parametrize("cell", ["4.90154203237518E+14", "'490154203237518", "４90154203237518"])
def test_an_imei_with_all_its_digits_is_read(save, cell):
    assert read_vehicles(save(f"id;imei\nv1;{cell}\n"))[0].device_id == "490154203237518"


def test_two_vehicles_cannot_share_a_device(save):
    text = "id,imei\na,\nb,\nc,49-015420-323751-8\nd,490154203237518.0\n"
    message = refusal(read_vehicles, save(text))
    assert message.endswith(
        ":\n  line 5: device_id: 490154203237518 is also on line 4, and differs"
    )


@pytest.mark.parametrize(
    "text", ["vehicle_id,role,notify_url\nv,owner,x://SECRET y", "v,x://SECRET"]
)
def test_a_refusal_never_repeats_a_notify_url(save, text):
    assert "SECRET" not in read_list(save(text), "contacts").refusal


@pytest.mark.parametrize("name", ["Col·lell", "L´Hospitalet", "Clinique «Été»"])
def test_western_punctuation_is_read_from_windows_1252(save, name):
    assert read_vehicles(save(f"id,driver\nv,{name}\n", encoding="cp1252"))[0].driver == name


def test_progress_is_told_the_rows_read(save):
    counts = []
    read_list(save("id\n" + "v\n" * 1200), "vehicles", progress=counts.append)
    assert counts == [500, 1000]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "declares XML entities"),
        ("<kml>" * 200, "nested more than"),
        ("<kml>" + "<a/>" * 2_000_001, "XML elements"),
        ("<kml><Placemark></kml>", "line 1: not valid XML"),
        (kml("<NetworkLink/>"), "only links to a map"),
        (gzip.compress(b"lat,lon\n" + (b" " * 50_000 + b"\n") * 400), "times its size"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_a_file_past_a_limit_is_refused(save, content, cause):
    assert cause in refusal(hospitals, save(content))


def test_an_archive_past_a_limit_or_without_a_table_is_refused(save_zip):
    causes = {
        "times its size": {"a.csv": b" " * 11_000_000},
        "more than 2000 files": dict.fromkeys(map(str, range(archives.MAX_FILES + 1)), ""),
        "it has 'a.dbf', 'a.shp'": {"a.shp": "", "a.dbf": ""},
        "not a readable workbook": {"xl/workbook.xml": "<"},
    }
    for cause, files in causes.items():
        assert cause in refusal(hospitals, save_zip(files))
