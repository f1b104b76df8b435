"""One HTTP request on its way in."""

from crashcall_ingress.directory import Owner
from crashcall_ingress.intake import Intake, TooFast
from crashcall_ingress.rules.report import Arrival, BadMessage, Protocol, Report


class Refused(Exception):
    def __init__(self, status: int, reason: str, owner: Owner | None = None) -> None:
        super().__init__(reason)
        self.status, self.owner = status, owner


class Delivery:
    """`attempt` may be called again after any failure."""

    def __init__(self, intake: Intake, protocol: Protocol, link: tuple[str, str], arrival: Arrival):
        self._intake, self._protocol, self._link, self._arrival = intake, protocol, link, arrival
        self._report: Report | None = None

    def report(self) -> Report:
        if self._report is None:
            self._report = self._protocol.translate(self._arrival)
        return self._report

    async def attempt(self) -> Owner | None:
        intake, source = self._intake, self._protocol.name
        if not (owner := await intake.directory.by_link(self._protocol, *self._link)):
            raise Refused(403, "the link is unknown, or has been revoked")
        try:
            report = self.report()
            # A refusal would fill the server's queue of retries, and crowd out a known device.
            if report.device_id is not None:
                owner = await intake.owner_of(report.device_id, source)
            if owner:
                await intake.hand_over(owner, report)
            elif report.urgent:
                await intake.tell_the_desk(report)
        except BadMessage as error:
            raise Refused(400, str(error), owner) from None
        except TooFast as error:
            if self.report().urgent:
                raise
            raise Refused(429, str(error), owner) from None
        for fault in report.faults:
            intake.reject(source, fault, len(self._arrival.body), owner)
        return owner
