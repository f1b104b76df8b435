"""The devices' protocols. A new one is a pure file here, and a line in this table."""

from crashcall_ingress.protocols import (
    osmand,
    owntracks,
    phone_page,
    sensor_logger,
    teltonika,
    traccar,
)

PROTOCOLS = {
    protocol.name: protocol
    for protocol in (
        teltonika.PROTOCOL,
        traccar.PROTOCOL,
        osmand.PROTOCOL,
        owntracks.PROTOCOL,
        sensor_logger.PROTOCOL,
        phone_page.PROTOCOL,
    )
}
