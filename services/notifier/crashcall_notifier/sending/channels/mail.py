"""E-mail over SMTP."""

import asyncio
import contextlib
import socket
import ssl
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate
from urllib.parse import unquote, urlsplit

import aiosmtplib

from crashcall_notifier.rules.outcomes import Accepted, Failure, Outcome
from crashcall_notifier.sending.channels import Channel, Outgoing
from crashcall_notifier.settings import Policy

_LOOPBACK = ("localhost", "127.0.0.1", "::1")


class Mail(Channel):
    def __init__(self, policy: Policy) -> None:
        self._server = urlsplit(policy.smtp_url or "")
        self._sender = policy.email_from or ""
        self._ca_file = policy.smtp_ca_file
        self._timeout_s = policy.request_timeout_s

    async def send(self, outgoing: Outgoing) -> Outcome:
        if not self._server.hostname:
            return Failure("operator", "no mail server: set smtp_url in [notifier]")
        if self._ca_file and not self._ca_file.is_file():
            return Failure("operator", "smtp_ca_file in [notifier] is not a file")
        connected = False
        try:
            with contextlib.closing(self._client()) as client:
                async with asyncio.timeout(self._timeout_s * 0.8):
                    await client.connect()
                connected = True
                await client.send_message(
                    self._compose(outgoing), recipients=[outgoing.send.address]
                )
        except (aiosmtplib.SMTPException, OSError) as error:
            return _failure(error, connected)
        return Accepted()

    def _compose(self, outgoing: Outgoing) -> EmailMessage:
        send, message = outgoing.send, EmailMessage(SMTP.clone(cte_type="7bit"))
        message["From"], message["To"] = self._sender, send.address
        # The library would decode "=?…?=" in a name, and that can hide a line break.
        message["Subject"] = outgoing.subject.replace("=?", "= ?")
        message["Date"] = formatdate(usegmt=True)
        # The same on every attempt, so that a mailbox can drop a duplicate.
        stamp = f"{int(send.created.timestamp())}.{send.send_id}.{send.crash_id.encode().hex()}"
        message["Message-ID"] = f"<{stamp}@{self._sender.partition('@')[2]}>"
        message["Auto-Submitted"] = "auto-generated"
        message.set_content(outgoing.text)
        return message

    def _client(self) -> aiosmtplib.SMTP:
        server = self._server
        implicit_tls = server.scheme == "smtps"
        # A password never crosses a network in the clear. Otherwise TLS is used where offered.
        must_upgrade = server.password and not implicit_tls and server.hostname not in _LOOPBACK
        return aiosmtplib.SMTP(
            hostname=server.hostname,
            port=server.port or (465 if implicit_tls else 587),
            username=unquote(server.username) if server.username else None,
            password=unquote(server.password) if server.password else None,
            use_tls=implicit_tls,
            start_tls=True if must_upgrade else None,
            cert_bundle=str(self._ca_file) if self._ca_file else None,
            local_hostname=socket.gethostname(),  # the default asks DNS, which may be slow
            # On Python 3.11 its wait_for can swallow the cancel that ends an attempt.
            timeout=self._timeout_s,
        )


def _failure(error: Exception, connected: bool) -> Failure:
    if any(isinstance(e, ssl.SSLCertVerificationError) for e in (error, error.__cause__)):
        return Failure("operator", "the mail server's certificate is not trusted: set smtp_ca_file")
    if isinstance(error, aiosmtplib.SMTPRecipientsRefused):
        return _refusal(error.recipients[0])
    if isinstance(error, ConnectionError | TimeoutError):
        if connected:
            return Failure("unknown", "the mail server hung up")
        return Failure("unreachable", "cannot connect to the mail server")
    if isinstance(error, aiosmtplib.SMTPResponseException):
        return _refusal(error)
    return Failure("operator", "the mail server lacks the TLS, login or UTF-8 needed")


def _refusal(error: aiosmtplib.SMTPResponseException) -> Failure:
    reason = f"the mail server answered {error.code}"
    if error.code < 500:
        return Failure("unreachable", reason)
    ours = isinstance(error, aiosmtplib.SMTPAuthenticationError | aiosmtplib.SMTPSenderRefused)
    return Failure("operator" if ours or error.code == 530 else "permanent", reason)
