"""E-mail over SMTP."""

import socket
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate
from urllib.parse import unquote, urlsplit

import aiosmtplib

from crashcall_notifier.rules.outcomes import Accepted, Failure, Outcome
from crashcall_notifier.sending.channels import Channel, Outgoing

_LOOPBACK = ("localhost", "127.0.0.1", "::1")


class Mail(Channel):
    def __init__(self, smtp_url: str | None, sender: str | None) -> None:
        self._server = urlsplit(smtp_url or "")
        self._sender = sender or ""

    async def send(self, outgoing: Outgoing) -> Outcome:
        if not self._server.hostname:
            return Failure("operator", "no mail server: set smtp_url in [notifier]")
        try:
            await self._deliver(self._compose(outgoing), outgoing.send.address)
        except aiosmtplib.SMTPRecipientsRefused as error:
            return _refusal(error.recipients[0])
        except aiosmtplib.SMTPConnectError:
            return Failure("unreachable", "cannot connect to the mail server")
        except aiosmtplib.SMTPResponseException as error:
            return _refusal(error)
        except (ConnectionError, TimeoutError):
            return Failure("unknown", "the mail server hung up")
        except (aiosmtplib.SMTPException, OSError):
            return Failure("operator", "the mail server lacks the TLS, login or UTF-8 needed")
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

    async def _deliver(self, message: EmailMessage, address: str) -> None:
        server = self._server
        implicit_tls = server.scheme == "smtps"
        # A password never crosses a network in the clear. Otherwise TLS is used where offered.
        must_upgrade = server.password and not implicit_tls and server.hostname not in _LOOPBACK
        await aiosmtplib.send(
            message,
            recipients=[address],
            hostname=server.hostname,
            port=server.port or (465 if implicit_tls else 587),
            username=unquote(server.username) if server.username else None,
            password=unquote(server.password) if server.password else None,
            use_tls=implicit_tls,
            start_tls=True if must_upgrade else None,
            local_hostname=socket.gethostname(),  # the default asks DNS, which may be slow
        )


def _refusal(error: aiosmtplib.SMTPResponseException) -> Failure:
    reason = f"the mail server answered {error.code}"
    if error.code < 500:
        return Failure("unreachable", reason)
    ours = isinstance(error, aiosmtplib.SMTPAuthenticationError | aiosmtplib.SMTPSenderRefused)
    return Failure("operator" if ours or error.code == 530 else "permanent", reason)
