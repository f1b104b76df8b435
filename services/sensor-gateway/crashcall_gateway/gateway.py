"""A unit, less its sensors and its cab: hand it samples, and it gets the alert out."""

import logging
import time
from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Self

from crashcall_detection.detector import Detector
from crashcall_detection.findings import Finding, Profile, Verdict
from crashcall_gateway.alarm.alarms import Alarm, new_signal_id
from crashcall_gateway.frames.framing import FrameSelector, Output
from crashcall_gateway.modem.fallback import Fallback
from crashcall_gateway.settings import Button, GatewaySettings
from crashcall_gateway.state import State
from crashcall_gateway.uplink.link import Uplink
from crashcall_gateway.uplink.spool import Spool
from crashcall_runtime.mqtt import Broker
from crashcall_schemas.block import Block
from crashcall_schemas.codec import decode_frame
from crashcall_schemas.unit import Command, Signal, SignalKind

log = logging.getLogger(__name__)

WARNING_S = 10.0
_CLOCK_HELD_S = 900.0  # after an impact, so that all that is said about it is on one clock


class Gateway:
    """Use it from one thread, in a `with`, and call `tick` several times a second."""

    def __init__(
        self,
        settings: GatewaySettings,
        broker: Broker,
        data_dir: Path,
        *,
        countdown_s: float = 30,
        resume: bool = False,
    ) -> None:
        """With `resume` it takes up the last run's alarms, and not only its queue."""
        self.settings = settings
        self.spool = Spool(settings.folder(data_dir))
        limit_bytes = round(settings.queue_mb * 1e6)
        self.uplink = Uplink(settings.vehicle_id, broker, self.spool, limit_bytes, resume=resume)
        self._state = State(self.spool if resume else None, self.uplink.kept())
        self.clock, self.alarms = self._state.clock, self._state.alarms
        self.fallback = Fallback(settings, self.spool) if settings.modem else None
        self._countdown_s = countdown_s
        self._profile = Profile(settings.vehicle, settings.speed_limit_kmh, unit=settings.unit)
        self._selector = FrameSelector(Detector(self._profile), settings.mode, settings.heartbeat_s)
        self._warning, self._warned_s = "", -WARNING_S
        if resume:
            self._judge_again()

    def __enter__(self) -> Self:
        self.uplink.start()
        if self.fallback:
            self.fallback.worker.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._state.save()
        if self.fallback:
            self.fallback.worker.stop()
        self.uplink.stop()
        self.spool.close()

    @property
    def warning(self) -> str | None:
        return self._warning if time.monotonic() - self._warned_s < WARNING_S else None

    def feed(self, run: Block) -> None:
        """Samples of any length, in order, stamped with Unix time."""
        if run.fix:
            self.alarms.locate(run.fix, run.end_s)
        self._handle(self._selector.feed(run))

    def flush(self) -> None:
        """No more samples are coming."""
        self._handle(self._selector.flush())

    def press(self, button: Button) -> None:
        for signal in self.alarms.press(button, self.clock.now()):
            if signal.kind == "cancel":
                self._send_cancel(signal)
            else:
                self.uplink.send([signal])
        self.tick()

    def tick(self) -> None:
        while not self.uplink.commands.empty():
            self._hear(self.uplink.commands.get())
        now_s = self.clock.now()
        for alarm in self.alarms.known:
            if alarm.is_pending:
                alarm.clock_was_right |= self.clock.is_right
                acked = not self.uplink.awaits_ack_near(alarm.impact_s)
                alarm.advance(now_s, link_down=bool(self.uplink.problem), acked=acked)
        if self.fallback:
            self.uplink.send(self.fallback.tick(self.alarms.known, now_s))
        self._state.save_if_due()

    def set_clock(self) -> None:
        now_s = self.clock.now()
        busy = self._selector.detector.watching or any(
            alarm.is_pending or abs(now_s - alarm.impact_s) < _CLOCK_HELD_S
            for alarm in self.alarms.known
            if alarm.is_open
        )
        if step_s := self.clock.check(may_step=not busy):
            log.info("the unit's clock was set, by %+.0f s", step_s)

    def _hear(self, command: Command) -> None:
        if command.kind == "warning":
            self._warn(command.text or "Warning")
        else:
            self.alarms.hear(command, self.clock.now(), self._countdown_s)

    def _handle(self, output: Output) -> None:
        frames, findings = output
        self.uplink.hold_quiet = self._selector.detector.watching
        self.uplink.send(frames)
        self._take(findings)

    def _take(self, findings: list[Finding]) -> None:
        for finding in findings:
            if isinstance(finding, Verdict):
                self.uplink.favour(finding.impact_s)
                if reopened := self.alarms.judge(finding, self.clock.now(), self._countdown_s):
                    self._take_back_cancel(reopened)
            else:
                self._warn(finding.text)

    def _take_back_cancel(self, alarm: Alarm) -> None:
        """After an outage the server would hear the cancel and the worse news together."""
        send_now = alarm.signal("send_now", self.clock.now())
        self._send_instead([send_now], self._queued_about(send_now, "cancel"))

    def _send_cancel(self, cancel: Signal) -> None:
        """Ahead of what would make the server page people, only to stand them down."""
        overtaken = self._queued_about(cancel, "send_now", "sent_by_modem")
        reports = [signal for signal in overtaken if signal.kind == "sent_by_modem"]
        again = [signal.model_copy(update={"id": new_signal_id()}) for signal in reports[-1:]]
        self._send_instead([cancel, *again], overtaken)

    def _queued_about(self, about: Signal, *kinds: SignalKind) -> list[Signal]:
        queued = (Signal.model_validate_json(p.payload) for p in self.uplink.kept() if p.is_signal)
        return [s for s in queued if s.kind in kinds and s.impact_time == about.impact_time]

    def _send_instead(self, signals: list[Signal], overtaken: list[Signal]) -> None:
        self.uplink.send(signals)
        for signal in overtaken:
            self.uplink.withdraw(signal.id)

    def _warn(self, text: str) -> None:
        self._warning, self._warned_s = text, time.monotonic()

    def _judge_again(self) -> None:
        """The power may have gone between an impact and its verdict."""
        frames = (decode_frame(p.payload) for p in self.uplink.kept() if not p.is_signal)
        for _, of_one_boot in groupby(frames, lambda frame: frame.boot):
            try:
                self._judge_boot(of_one_boot)
            except Exception:  # if these frames ended the last run, they must not end every run
                log.exception("could not judge the queued frames")

    def _judge_boot(self, frames: Iterable[Block]) -> None:
        detector = Detector(replace(self._profile, speed_limit_kmh=None))
        for frame in frames:
            if frame.fix:
                self.alarms.locate(frame.fix, frame.end_s)
            self._take(detector.feed(frame))
        self._take(detector.flush())
