from xml.etree import ElementTree

import pytest
import xmlschema

from crashcall_files.exports.stored import issue_alert
from tests.files.exports.conftest import IMPACT_S


def text_of(alert, tag):
    return ElementTree.fromstring(alert).findtext(f".//{{*}}{tag}")


def reference_to(alert):
    return ",".join(text_of(alert, tag) for tag in ("sender", "identifier", "sent"))


@pytest.fixture
async def alerts(store, crash, vehicle):
    """The messages of a crash that is acknowledged, cancelled, and reopened with no position."""
    vehicle = vehicle.model_copy(update={"plate": "<b>&\x07]]> 東京"})
    changes = [{}, {"status": "acknowledged"}, {"status": "cancelled"}, {"location": None}]
    return [
        await issue_alert(
            store,
            crash.model_copy(update=change | {"revision": 2 + step}),
            vehicle,
            "https://fleet.example/crashcall",
            IMPACT_S + 10.5 * step,
        )
        for step, change in enumerate(changes)
    ]


def test_later_messages_update_and_cancel_the_earlier_ones(alerts):
    assert [text_of(a, "msgType") for a in alerts] == ["Alert", "Update", "Cancel", "Alert"]
    assert text_of(alerts[0], "references") is None
    assert text_of(alerts[1], "references") == reference_to(alerts[0])
    assert text_of(alerts[2], "references").split() == [reference_to(a) for a in alerts[:2]]


def test_every_kind_of_message_is_valid_against_the_schema(alerts, test_data):
    schema = xmlschema.XMLSchema(test_data / "specs" / "CAP-v1.2.xsd")
    assert [list(schema.iter_errors(alert.decode())) for alert in alerts] == [[]] * 4


def test_the_alert_says_where_and_how_bad(alerts):
    assert text_of(alerts[0], "circle") == "-36.850000,174.760000 0.012"
    assert text_of(alerts[0], "severity") == "Severe"
    assert text_of(alerts[0], "onset") == "2026-05-04T09:30:00-00:00"
    assert text_of(alerts[3], "areaDesc") == "Position unknown"


def test_users_text_stays_text(alerts):
    assert text_of(alerts[0], "headline").endswith("<b>&\ufffd]]> 東京")


async def test_asking_again_gives_the_same_message(store, crash, vehicle):
    first = await issue_alert(store, crash, vehicle, None, IMPACT_S)
    assert await issue_alert(store, crash, vehicle, None, IMPACT_S + 60) == first


async def test_a_cancelled_test_call_is_marked_and_has_a_reference(store, crash, vehicle):
    call = crash.model_copy(update={"trigger": "test", "status": "cancelled"})
    alert = await issue_alert(store, call, vehicle, None, IMPACT_S)
    assert (text_of(alert, "status"), text_of(alert, "msgType")) == ("Test", "Cancel")
    assert text_of(alert, "references").startswith("crashcall,c1.0,")
