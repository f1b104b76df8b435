"""E-mail against a real SMTP server, and webhooks against a real HTTP server."""

import asyncio
import base64
import email
import email.policy
import hmac
import json
import ssl
import subprocess

import pytest
from aiohttp import web
from aiosmtpd.smtp import SMTP, AuthResult

from crashcall_runtime.ports import free_port
from crashcall_schemas.registry import Contact
from crashcall_store import incidents
from tests.notifier import world
from tests.notifier.world import FIRST, VEHICLE
from tests.support.processes import system_program
from tests.support.waiting import eventually

ADDRESS = "family@example.org"
SECRET = "a secret of some length"


class Mailbox:
    def __init__(self):
        self.taken = []
        self.refusals = []
        self.port = free_port()
        self.tls = None
        self.confirms = True

    async def handle_DATA(self, _server, _session, envelope):
        if self.refusals:
            return self.refusals.pop(0)
        outgoing = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.taken.append((envelope.rcpt_tos, outgoing))
        if not self.confirms:
            await asyncio.Event().wait()
        return "250 OK"

    def url(self, password="p%40ss"):
        return f"smtp://fleet:{password}@127.0.0.1:{self.port}"


@pytest.fixture
async def mailbox(idle_rig):
    def check(_server, _session, _envelope, _mechanism, login):
        return AuthResult(success=tuple(login) == (b"fleet", b"p@ss"), handled=False)

    def serve():
        return SMTP(
            box,
            hostname="localhost",
            authenticator=check,
            auth_require_tls=False,
            tls_context=box.tls,
        )

    box = Mailbox()
    contact = Contact(vehicle_id="van-1", role="family", email=ADDRESS)
    await world.register(idle_rig.store, contacts=[contact])
    async with await asyncio.get_running_loop().create_server(serve, "127.0.0.1", box.port):
        yield box


async def mailing(rig, url, **more):
    return await rig.start(notifier_smtp_url=url, notifier_email_from="alerts@example.org", **more)


@pytest.mark.parametrize(
    "name",
    [
        "运转手 سائق Водій 🚚",
        "x\r\nBcc: other@example.org",
        "=?utf-8?q?x=0D=0ABcc:_a@example.org?=",
    ],
)
async def test_mail_carries_any_name_as_text(idle_rig, mailbox, name):
    await world.register(idle_rig.store, [VEHICLE.model_copy(update={"driver": name})], [])
    rig = await mailing(idle_rig, mailbox.url())
    await rig.crash()
    [(recipients, outgoing)] = mailbox.taken
    assert (recipients, outgoing["Bcc"]) == ([ADDRESS], None)
    assert " ".join(name.split()) in outgoing.get_content()
    assert " ".join(name.split()).lstrip("=") in outgoing["Subject"]
    assert "https://maps.google.com/?q=42.50630,1.52180" in outgoing.get_content()


async def test_mail_that_is_put_off_is_retried_and_mail_that_is_refused_is_not(idle_rig, mailbox):
    rig = await mailing(idle_rig, mailbox.url())
    mailbox.refusals = ["451 later", "550 no such user"]
    crash = await rig.crash()
    for _ in range(2):
        await rig.forward(5)
    [mail] = await rig.sends(crash, channel="email")
    assert (mail.state, mail.attempts, mail.error) == ("failed", 2, "the mail server answered 550")


async def test_a_wrong_mail_password_is_told_to_the_operator(idle_rig, mailbox):
    rig = await mailing(idle_rig, mailbox.url("wrong"))
    await rig.crash()
    assert "email_refused" in await rig.alerts()


@pytest.mark.parametrize("trusted", [True, False])
async def test_a_relays_own_certificate_can_be_trusted(idle_rig, mailbox, tmp_path, trusted):
    key, certificate = tmp_path / "key.pem", tmp_path / "relay.pem"
    request = "req -x509 -newkey ed25519 -nodes -subj /CN=relay -addext subjectAltName=IP:127.0.0.1"
    argv = [system_program("openssl"), *request.split(), "-keyout", key, "-out", certificate]
    subprocess.run(argv, check=True, capture_output=True)
    mailbox.tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    mailbox.tls.load_cert_chain(certificate, key)
    setting = {"notifier_smtp_ca_file": certificate} if trusted else {}
    rig = await mailing(idle_rig, mailbox.url(), **setting)
    await rig.crash()
    told = "set smtp_ca_file" in str(await incidents.get_notices(rig.store))
    assert (len(mailbox.taken), told) == (trusted, not trusted)


async def test_a_relay_that_never_confirms_gets_two_copies_at_most(idle_rig, mailbox):
    mailbox.confirms = False
    rig = await mailing(idle_rig, mailbox.url(), notifier_request_timeout_s=1.5)
    crash = await rig.crash()

    async def given_up():
        await rig.forward(5)
        return await rig.sends(crash, channel="email", state="failed")

    await eventually(given_up)
    assert len(mailbox.taken) <= 2


async def test_a_mail_server_that_is_down_holds_up_no_text(idle_rig, mailbox):
    rig = await mailing(idle_rig, f"smtp://127.0.0.1:{free_port()}")
    crash = await rig.crash()
    assert rig.texts(FIRST)
    assert (await rig.sends(crash, channel="email"))[0].state == "pending"


async def test_someone_with_only_email_and_no_mail_server_shows_as_given_up(idle_rig, mailbox):
    rig = await idle_rig.start()
    await rig.crash()
    assert "set smtp_url" in (await incidents.get_given_up(rig.store))[0].error


@pytest.fixture
async def hook():
    async def receive(request):
        received.append((request.headers, await request.read()))
        return web.Response(status=503 if len(received) == 1 else 204)

    received, port, app = [], free_port(), web.Application()
    app.router.add_post("/hidden-path/", receive)
    runner = web.AppRunner(app, shutdown_timeout=0.1)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", port).start()
    yield f"http://127.0.0.1:{port}/hidden-path/", received
    await runner.cleanup()


async def test_a_webhook_is_signed_and_keeps_its_id_when_retried(idle_rig, hook):
    url, received = hook
    rig = await idle_rig.start(notifier_webhook_urls=url, notifier_webhook_secret=SECRET)
    crash = await rig.crash()
    await rig.forward(5)
    await eventually(lambda: len(received) == 3)
    events = {}
    for headers, body in received:
        signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
        signature = base64.b64encode(hmac.digest(SECRET.encode(), signed, "sha256")).decode()
        assert headers["webhook-signature"] == f"v1,{signature}"
        assert json.loads(body)["data"]["crash_id"] == crash.crash_id
        events[headers["webhook-id"]] = json.loads(body)["type"]
    assert (len(received), sorted(events.values())) == (3, ["crash.confirmed", "crash.notified"])
    assert "hidden-path" not in str(await rig.sends(crash))


async def test_a_demo_sends_no_mail_and_no_webhook(idle_rig, hook, mailbox):
    rig = await idle_rig.start(
        demo=1,
        notifier_smtp_url=mailbox.url(),
        notifier_email_from="alerts@example.org",
        notifier_webhook_urls=hook[0],
        notifier_webhook_secret=SECRET,
    )
    await rig.crash()
    assert (hook[1], mailbox.taken) == ([], [])
