"""Whether alerts can really go out, as the notifier reports it."""

from dataclasses import dataclass

from crashcall_store.connection import Pipe, Store
from crashcall_store.incidents import PREFIX

PROVIDER = PREFIX + "provider"  # `sandbox` → 0 or 1; `refused:WHAT` → the cause and its cure
_REFUSED = "refused:"


@dataclass(frozen=True)
class Alerting:
    sandbox: bool | None  # texts and calls reach nobody; None until a notifier has started
    refusals: list[str]  # why the provider refuses the account; no personal data


async def read_alerting(store: Store) -> Alerting:
    fields = {
        name.decode(): text.decode() for name, text in (await store.hgetall(PROVIDER)).items()
    }
    return Alerting(
        sandbox=fields["sandbox"] == "1" if "sandbox" in fields else None,
        refusals=sorted({text for name, text in fields.items() if name.startswith(_REFUSED)}),
    )


def queue_start(pipe: Pipe, sandbox: bool) -> None:
    """A notifier that starts may have new credentials, so earlier refusals are dropped."""
    pipe.delete(PROVIDER)
    pipe.hset(PROVIDER, "sandbox", int(sandbox))


def queue_verdict(pipe: Pipe, what: str, refusal: str | None) -> None:
    """Records that the provider has refused, or now takes, a channel or the account."""
    if refusal:
        pipe.hset(PROVIDER, _REFUSED + what, refusal)
    else:
        pipe.hdel(PROVIDER, _REFUSED + what)
