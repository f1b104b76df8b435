"""Whether alerts can really go out, as the notifier reports it."""

from dataclasses import dataclass

from crashcall_runtime.settings import Settings
from crashcall_store.connection import Pipe, Store
from crashcall_store.incidents import PREFIX

PROVIDER = PREFIX + "provider"  # `sandbox`, `trial` → 0 or 1; `refused:WHAT` → cause and cure
TESTED = PREFIX + "tested"
_REFUSED = "refused:"


@dataclass(frozen=True)
class Alerting:
    sandbox: bool | None  # texts and calls reach nobody; None until a notifier has started
    refusals: list[str]  # why the provider refuses the account; no personal data
    trial: bool = False  # as far as is known
    tested_s: float | None = None  # when a test call last really reached someone


async def read_alerting(store: Store) -> Alerting:
    fields = {
        name.decode(): text.decode() for name, text in (await store.hgetall(PROVIDER)).items()
    }
    return Alerting(
        sandbox=fields["sandbox"] == "1" if "sandbox" in fields else None,
        refusals=sorted({text for name, text in fields.items() if name.startswith(_REFUSED)}),
        trial=fields.get("trial") == "1",
        tested_s=float(tested) if (tested := await store.get(TESTED)) else None,
    )


def only_sandbox(alerting: Alerting, settings: Settings) -> bool:
    """The notifier knows. Until one has started, the settings say what it will do."""
    if alerting.sandbox is not None:
        return alerting.sandbox
    return settings.sandbox or not (settings.twilio_account_sid or settings.twilio_base_url)


def queue_start(pipe: Pipe, sandbox: bool) -> None:
    """A notifier that starts may have new credentials, so earlier refusals are dropped."""
    pipe.delete(PROVIDER)
    pipe.hset(PROVIDER, "sandbox", int(sandbox))


def queue_trial(pipe: Pipe, trial: bool) -> None:
    pipe.hset(PROVIDER, "trial", int(trial))


def queue_tested(pipe: Pipe, now_s: float) -> None:
    pipe.set(TESTED, now_s)


def queue_refusal(pipe: Pipe, what: str, refusal: str | None) -> None:
    """Records that the provider has refused, or now takes, a channel or the account."""
    if refusal:
        pipe.hset(PROVIDER, _REFUSED + what, refusal)
    else:
        pipe.hdel(PROVIDER, _REFUSED + what)
