"""A unit, less its hardware: hand it samples, and it sees that the server gets them."""

from pathlib import Path
from typing import Self

from crashcall_detection.detector import Detector
from crashcall_detection.findings import Profile, Verdict
from crashcall_gateway.sender import Output, Sender
from crashcall_gateway.settings import GatewaySettings
from crashcall_gateway.spool import Spool
from crashcall_gateway.uplink import Uplink
from crashcall_runtime.mqtt import Broker
from crashcall_schemas.block import Block


class Gateway:
    """Use it from one thread, in a `with`. Its files go in a folder of its own in `data_dir`."""

    def __init__(
        self, settings: GatewaySettings, broker: Broker, data_dir: Path, *, resume: bool = False
    ) -> None:
        self.settings = settings
        self.spool = Spool(settings.folder(data_dir))
        limit_bytes = round(settings.queue_mb * 1e6)
        self.uplink = Uplink(settings.vehicle_id, broker, self.spool, limit_bytes, resume=resume)
        detector = Detector(Profile(settings.vehicle, settings.speed_limit_kmh))
        self._sender = Sender(detector, settings.mode, settings.heartbeat_s)

    def __enter__(self) -> Self:
        self.uplink.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.uplink.stop()
        self.spool.close()

    def feed(self, run: Block) -> None:
        """Samples of any length, in order, stamped with Unix time."""
        self._handle(self._sender.feed(run))

    def flush(self) -> None:
        """No more samples are coming."""
        self._handle(self._sender.flush())

    def _handle(self, output: Output) -> None:
        frames, findings = output
        self.uplink.hold_quiet = self._sender.detector.watching
        self.uplink.send(frames)
        for finding in findings:
            if isinstance(finding, Verdict):
                self.uplink.favour(finding.impact_s)
