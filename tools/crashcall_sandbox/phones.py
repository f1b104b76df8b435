"""The sandbox's phones: what reached them, and the signed callbacks that they cause."""

import secrets
from dataclasses import dataclass
from email.utils import formatdate
from typing import Any, Literal
from xml.etree import ElementTree

import aiohttp
from twilio.request_validator import RequestValidator

Kind = Literal["text", "call"]


@dataclass
class Arrival:
    """A text or a call that the sandbox took."""

    number: int
    kind: Kind
    time_s: float
    form: dict[str, str]
    auth_token: str
    sid: str
    status: str = "queued"
    error_code: int | None = None

    @property
    def text(self) -> str:
        return self.form["Body"] if self.kind == "text" else spoken(self.form["Twiml"])

    @property
    def key_url(self) -> str | None:
        if self.kind == "text":
            return None
        gather = ElementTree.fromstring(self.form["Twiml"]).find("Gather")
        return None if gather is None else gather.get("action")

    def summary(self) -> dict[str, Any]:
        return {
            "number": self.number,
            "sid": self.sid,
            "kind": self.kind,
            "time_s": self.time_s,
            "to": self.form["To"],
            "text": self.text,
            "status": self.status,
            "takes_keys": self.key_url is not None,
            "notice": "NOT SENT",
        }

    def resource(self) -> dict[str, Any]:
        """As Twilio's API shows it."""
        return {
            "sid": self.sid,
            "to": self.form["To"],
            "from": self.form["From"],
            "status": self.status,
            "date_created": formatdate(self.time_s, usegmt=True),
        } | ({"body": self.text, "error_code": self.error_code} if self.kind == "text" else {})


def new_sid(kind: Kind) -> str:
    return ("SM" if kind == "text" else "CA") + secrets.token_hex(16)


def spoken(twiml: str) -> str:
    """What a call says, without its repeats."""
    lines = (say.text or "" for say in ElementTree.fromstring(twiml).iter("Say"))
    return " ".join(dict.fromkeys(lines))


async def call_back(
    session: aiohttp.ClientSession, url: str, auth_token: str, form: dict[str, str]
) -> str:
    signature = RequestValidator(auth_token).compute_signature(url, form)
    headers = {"X-Twilio-Signature": signature}
    async with session.post(url, data=form, headers=headers, allow_redirects=False) as response:
        response.raise_for_status()
        return await response.text()
