"""A unit, less its sensors and its cab: hand it samples, and it gets the alert out."""

import logging
import time
from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Self

from crashcall_detection.detector import Detector
from crashcall_detection.findings import Finding, OverSpeed, Profile, Verdict
from crashcall_gateway.alarm.signals import overtake
from crashcall_gateway.cab.view import Banner, banner_for
from crashcall_gateway.frames.framing import FrameSelector, Output
from crashcall_gateway.modem.fallback import Fallback
from crashcall_gateway.settings import Button, GatewaySettings
from crashcall_gateway.state import State
from crashcall_gateway.uplink.link import Uplink
from crashcall_gateway.uplink.spool import Spool
from crashcall_gateway.wording import Phrases
from crashcall_runtime.mqtt import Broker
from crashcall_schemas.block import Block
from crashcall_schemas.codec import decode_frame
from crashcall_schemas.unit import Command, Signal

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
        self.say = Phrases(settings.language)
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
        self.alarms.begin(self._selector.boot, self.clock.is_unset)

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

    def banner(self, warning: str | None = None) -> Banner:
        """What the cab should show now. `warning` is for when there is nothing else to say."""
        if time.monotonic() - self._warned_s < WARNING_S:
            warning = self._warning
        has_modem = self.fallback is not None and self.fallback.worker.health()[0] != "down"
        return banner_for(self.alarms, warning, self.clock.now(), has_modem=has_modem, say=self.say)

    def feed(self, run: Block) -> None:
        """Samples of any length, in order, stamped with Unix time."""
        self._locate(run)
        self._handle(self._selector.feed(run))

    def flush(self) -> None:
        """No more samples are coming."""
        self._handle(self._selector.flush())

    def press(self, button: Button, shown: Banner | None = None) -> None:
        """`shown` is what the driver had in front of them, if that may be out of date."""
        self._signal(self.alarms.press(button, self.clock.now(), (shown or self.banner()).seen))
        self.tick()

    def tick(self) -> None:
        linked_s = self.uplink.linked_s  # read first: what the broker held comes before it is set
        self._advance()
        while not self.uplink.commands.empty():
            self._hear(self.uplink.commands.get())
        now_s = self.clock.now()
        if linked_s is not None:
            self._signal(self.alarms.raise_unanswered(now_s, self.clock.at(linked_s)))
        if self.fallback:
            self._signal(self.fallback.tick(self.alarms.known, now_s))
        self._state.save_if_due()

    def set_clock(self) -> None:
        now_s = self.clock.now()
        busy = self._selector.detector.watching or any(
            alarm.is_pending or abs(now_s - alarm.impact_s) < _CLOCK_HELD_S
            for alarm in self.alarms.known
            if alarm.is_open
        )
        step_s = self.clock.check(may_step=not busy)
        self.alarms.clock_unset = self.clock.is_unset
        if step_s:
            log.info("the unit's clock was set, by %+.0f s", step_s)
            self._selector.step(step_s)
            self.alarms.step(step_s)
            self._state.save()

    def _locate(self, block: Block) -> None:
        if block.fix:
            self.alarms.locate(block.fix, block.end_s)

    def _advance(self) -> None:
        now_s, link_down = self.clock.now(), bool(self.uplink.problem)
        for alarm in self.alarms.known:
            alarm.clock_was_right |= self.clock.is_right and alarm.boot == self.alarms.boot
            if alarm.is_current(now_s) or alarm.word or alarm.server_is_behind:
                acked = not self.uplink.awaits_ack_near(alarm.named_s)
                alarm.advance(now_s, link_down=link_down, acked=acked)

    def _hear(self, command: Command) -> None:
        if command.kind == "warning":
            self._warn(command)
        else:
            self.alarms.hear(command, self.clock.now(), self._countdown_s)

    def _handle(self, output: Output) -> None:
        frames, findings = output
        self.uplink.hold_quiet = self._selector.detector.watching
        self.uplink.send(frames)
        self._take(findings)

    def _take(self, findings: list[Finding], *, queued: bool = False) -> None:
        for finding in findings:
            if isinstance(finding, Verdict):
                self.uplink.favour(finding.impact_s)
                now_s = self.clock.now()
                self._signal(self.alarms.judge(finding, now_s, self._countdown_s, queued=queued))
            else:
                self._warn(finding)

    def _signal(self, signals: list[Signal]) -> None:
        for signal in signals:
            kept = (entry.payload for entry in self.uplink.kept() if entry.is_signal)
            to_send, overtaken = overtake(signal, list(map(Signal.model_validate_json, kept)))
            self.uplink.send(to_send)
            for other in overtaken:
                self.uplink.withdraw(other.id)

    def _warn(self, warning: OverSpeed | Command) -> None:
        """Its own text is English, so the figures are preferred."""
        speed_kmh, limit_kmh = warning.speed_kmh, warning.limit_kmh
        if speed_kmh is None or limit_kmh is None:
            self._warning = warning.text or self.say("cab.warning")
        else:
            self._warning = self.say("cab.too_fast", speed_kmh=speed_kmh, limit_kmh=limit_kmh)
        self._warned_s = time.monotonic()

    def _judge_again(self) -> None:
        """The power may have gone between an impact and its verdict."""
        frames = (
            decode_frame(entry.payload) for entry in self.uplink.kept() if not entry.is_signal
        )
        saved = self.alarms.last_fix
        for _, of_one_boot in groupby(frames, lambda frame: frame.boot):
            try:
                self._judge_boot(of_one_boot)
            except Exception:  # if these frames ended the last run, they must not end every run
                log.exception("could not judge the queued frames")
        fixes = filter(None, [saved, self.alarms.last_fix])
        self.alarms.last_fix = max(fixes, key=lambda fix: fix.time_s, default=None)

    def _judge_boot(self, frames: Iterable[Block]) -> None:
        detector = Detector(replace(self._profile, speed_limit_kmh=None))
        for frame in frames:
            self.alarms.begin(frame.boot, frame.clock_unset)
            self._locate(frame)
            self._take(detector.feed(frame), queued=True)
        self._take(detector.flush(), queued=True)
