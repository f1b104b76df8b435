"""A stand-in for Twilio, on loopback, that sends nothing."""

import secrets

ACCOUNT_SID = "AC" + "0" * 32
SENDER = "+12025550100"


def environment(port: int) -> dict[str, str]:
    """Points a notifier and a console at the sandbox. Give both the same: the token is random."""
    return {
        "CRASHCALL_TWILIO_BASE_URL": f"http://127.0.0.1:{port}",
        "CRASHCALL_SANDBOX": "1",
        "CRASHCALL_TWILIO_FROM": SENDER,
        "TWILIO_ACCOUNT_SID": ACCOUNT_SID,
        "TWILIO_AUTH_TOKEN": secrets.token_hex(16),
    }
