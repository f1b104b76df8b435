import ssl

import pytest

from crashcall_runtime.mqtt import Broker
from crashcall_schemas import topics
from crashcall_schemas.limits import MAX_FRAME_BYTES
from tests.ops.mosquitto import Client
from tests.support.waiting import until

OWNERS = ("a1", "b2", "aa:bb", "ambulance~a1", "integrator~a1", "vehicle~aa~bb")
EVERY_TOPIC = {t.of(owner).removeprefix(topics.ROOT) for t in topics.ALL for owner in OWNERS}
FRAMES = "vehicles/a1/frames"


def unit_topics(vehicle_id):
    return {f"vehicles/{vehicle_id}/{leaf}" for leaf in ("frames", "signals", "status")}


RIGHTS = {
    ("vehicle", "a1"): (unit_topics("a1"), {"vehicles/a1/commands"}),
    ("vehicle", "aa:bb"): (unit_topics("aa:bb"), {"vehicles/aa:bb/commands"}),
    ("ambulance", "a1"): ({"responders/a1/position"}, set()),
    ("integrator", "a1"): (set(), {t for t in EVERY_TOPIC if t.startswith("crashes/")}),
}


def start(mosquitto):
    mosquitto.start()
    mosquitto.wait_ready()


@pytest.mark.parametrize("account", RIGHTS, ids=" ".join)
def test_an_account_has_its_own_rights_and_none_of_a_namesakes(mosquitto, account):
    urls = {other: mosquitto.enrol(*other) for other in RIGHTS}
    may_write, may_read = RIGHTS[account]
    start(mosquitto)
    with (
        mosquitto.client(mosquitto.services_url) as service,
        mosquitto.client(urls[account]) as client,
    ):
        service.subscribe("#")
        client.publish(*EVERY_TOPIC)
        assert service.all_heard() == may_write

        client.subscribe("#", "$SYS/#")
        service.publish(*EVERY_TOPIC)
        assert client.all_heard() == may_read


def test_no_choice_of_client_id_evicts_a_service_or_a_namesake(mosquitto):
    urls = [mosquitto.enrol(kind, "a1") for kind in ("vehicle", "ambulance", "integrator")]
    namesake_url = mosquitto.enrol("integrator", "crashcall-detector")
    taken = "crashcall-detector"
    start(mosquitto)
    with (
        mosquitto.client(mosquitto.services_url, taken, persistent=True) as detector,
        mosquitto.client(urls[0], taken) as vehicle,
        mosquitto.client(urls[1], taken) as ambulance,
        mosquitto.client(urls[2], "a1") as integrator,
        mosquitto.client(namesake_url, taken) as namesake,
    ):
        for client in (detector, vehicle, ambulance, integrator, namesake):
            assert client.all_heard() == set()  # it answers, so it is still connected


def test_strangers_and_wrong_passwords_are_refused_on_both_ports(mosquitto):
    start(mosquitto)
    for scheme, port in (("mqtt", mosquitto.port), ("mqtts", mosquitto.tls_port)):
        for who in ("", "crashcall@", "crashcall:wrong@", "a1:wrong@"):
            assert not mosquitto.accepts(f"{scheme}://{who}127.0.0.1:{port}")


def test_the_public_port_needs_tls_and_the_deployments_own_ca(mosquitto):
    url = mosquitto.enrol("vehicle", "a1")
    start(mosquitto)
    assert not mosquitto.accepts(url.replace("mqtts:", "mqtt:"))
    with pytest.raises(ssl.SSLCertVerificationError):
        Client(Broker.at(url), "", persistent=False)

    strict = Broker.at(url, mosquitto.ca_file)
    strict.tls.verify_flags |= ssl.VERIFY_X509_STRICT  # the default from Python 3.13
    with Client(strict, "", persistent=False) as client:
        assert client.accepted


def test_a_running_broker_follows_enrolment_revocation_and_a_new_certificate(mosquitto):
    kept_url = mosquitto.enrol("vehicle", "b2")
    start(mosquitto)
    with mosquitto.client(kept_url) as kept:
        url = mosquitto.enrol("vehicle", "a1")
        until(lambda: mosquitto.accepts(url))
        with mosquitto.client(url) as stolen:
            mosquitto.command("secrets", "--host", "127.0.0.1", "--host", "broker.example.org")
            mosquitto.command("enrol", "vehicle", "a1", "--revoke")
            until(stolen.dropped.is_set)
        assert not mosquitto.accepts(url)
        assert kept.all_heard() == set()
    served = ssl.get_server_certificate(("127.0.0.1", mosquitto.tls_port))
    assert served in (mosquitto.home / "secrets/server.pem").read_text()


def test_frames_wait_for_an_absent_detector_past_the_default_queue_and_a_restart(mosquitto):
    url = mosquitto.enrol("vehicle", "a1")
    session = (mosquitto.services_url, "crashcall-detector", True)
    start(mosquitto)
    with mosquitto.client(*session) as detector:
        detector.subscribe(topics.FRAMES.filter)
    for _ in range(2):
        with mosquitto.client(url) as unit:
            unit.publish(*[FRAMES] * 1200)
        mosquitto.stop()
        start(mosquitto)
    with mosquitto.client(*session) as detector:
        until(lambda: len(detector.heard) == 2400)


def test_an_oversized_frame_reaches_the_detector_and_a_huge_one_does_not(mosquitto):
    url = mosquitto.enrol("vehicle", "a1")
    start(mosquitto)
    with mosquitto.client(mosquitto.services_url) as detector, mosquitto.client(url) as unit:
        detector.subscribe(topics.FRAMES.filter)
        unit.publish(FRAMES, payload=b"x" * (3 * MAX_FRAME_BYTES))
        unit.publish("vehicles/a1/signals", FRAMES, payload=b"x" * (5 * MAX_FRAME_BYTES))
        until(unit.dropped.is_set)
        detector.all_heard()
        assert detector.heard == [FRAMES]


def test_an_absent_integrator_is_kept_crashes_and_nothing_else_over_a_restart(mosquitto):
    session = (mosquitto.enrol("integrator", "a1"), "any", True)
    start(mosquitto)
    with mosquitto.client(*session) as integrator:
        integrator.subscribe("#")
    mosquitto.stop()
    start(mosquitto)
    with mosquitto.client(mosquitto.services_url) as service:
        service.publish(*EVERY_TOPIC)
    with mosquitto.client(*session) as integrator:
        assert integrator.all_heard() == RIGHTS["integrator", "a1"][1]


def test_an_enrolment_after_a_restart_takes_nothing_from_absent_clients(mosquitto):
    sessions = {
        (mosquitto.services_url, "crashcall-detector", True): EVERY_TOPIC,
        (mosquitto.enrol("integrator", "a1"), "any", True): RIGHTS["integrator", "a1"][1],
        (mosquitto.enrol("vehicle", "a1"), "any", True): RIGHTS["vehicle", "a1"][1],
        (mosquitto.enrol("vehicle", "aa:bb"), "any", True): RIGHTS["vehicle", "aa:bb"][1],
    }
    revoked_url = mosquitto.enrol("integrator", "b2")
    start(mosquitto)
    for session in sessions:
        with mosquitto.client(*session) as client:
            client.subscribe("#")
    mosquitto.stop()
    start(mosquitto)
    mosquitto.command("enrol", "integrator", "b2", "--revoke")
    new_url = mosquitto.enrol("vehicle", "c3")
    until(lambda: mosquitto.accepts(new_url))
    assert not mosquitto.accepts(revoked_url)

    with mosquitto.client(mosquitto.services_url) as service:
        service.publish(*EVERY_TOPIC)
    for session, owed in sessions.items():
        with mosquitto.client(*session) as client:
            assert client.all_heard() == owed
