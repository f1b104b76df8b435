"""What each kind of HTTP device sends, written from its documentation and without our code."""

import json
import math

from tests.support.frames import SITE, iso

LAT, LON = SITE["lat"], SITE["lon"]


def traccar(time_s, device_id="unit-7", position=None, **attributes):
    return {
        "position": {
            "id": 0, "attributes": attributes, "protocol": "teltonika", "deviceTime": iso(time_s),
            "fixTime": iso(time_s), "valid": True, "latitude": LAT, "longitude": LON, "speed": 30.0,
            "course": 80.0, "accuracy": 0.0, **(position or {}),
        },
        "device": {"id": 1, "uniqueId": device_id},
    }  # fmt: skip


def osmand_fields(time_s, more=""):
    return f"id=1&timestamp={int(time_s)}&lat={LAT}&lon={LON}&speed=10&bearing=80&accuracy=5{more}"


def osmand_json(time_s, **extras):
    coords = {"latitude": LAT, "longitude": LON, "accuracy": 5, "speed": 10, "heading": -1}
    return {
        "device_id": "1",
        "location": {"timestamp": iso(time_s), "coords": coords, "extras": extras},
    }


def owntracks(time_s, **more):
    return {
        "_type": "location",
        "lat": LAT,
        "lon": LON,
        "acc": 5,
        "vel": 0,
        "tst": int(time_s),
        **more,
    }


def sensor_logger(start_s, platform="android", sensors=("accelerometer", "gravity"), delta_v_kmh=0):
    """Twelve seconds, a message each, of a phone lying in a car that may hit a wall at 6.3 s."""
    peak_m_s2 = delta_v_kmh / 3.6 / 0.1 * math.pi / 2
    sign = -1 if platform == "ios" else 1

    def reading(name, t):
        push = -peak_m_s2 * math.sin(math.pi * (t - 6.3) / 0.1) if 6.3 <= t <= 6.4 else 0
        shake = 0.4 * math.sin(t * 70) if t < 6.3 or not delta_v_kmh else 0
        y, z = {"accelerometer": (push, shake), "gravity": (0, 9.80665)}.get(
            name, (push, shake + 9.80665)
        )
        unit = 9.80665 if platform == "ios" and name == "accelerometeruncalibrated" else 1
        values = {"x": 0, "y": sign * y / unit, "z": sign * z / unit}
        entry = {"name": name, "time": int((start_s + t) * 1e9), "values": values}
        return entry | ({"accuracy": 3} if platform == "android" else {})

    def location(second):
        speed = 0 if delta_v_kmh and second > 5 else (delta_v_kmh or 50) / 3.6
        values = {"latitude": LAT, "longitude": LON, "speed": speed, "bearing": -1}
        return {"name": "location", "time": int((start_s + second) * 1e9), "values": values}

    return [
        {
            "messageId": second,
            "sessionId": "7f3a",
            "deviceId": "a phone",
            "payload": [
                *(
                    reading(name, second + i / 100)
                    for name in sensors
                    for i in reversed(range(100))
                ),
                location(second),
            ],
        }
        for second in range(12)
    ]


def page(time_s, **more):
    rows = [[round(i * 16.7, 1), 0, 0, 9.8] for i in range(60)]
    frame = {"boot": "page-1", "seq": 0, "time_ms": time_s * 1000, "accel_m_s2": rows, "fix": SITE}
    return {"frames": [frame | {"gyro_dps": rows[:3], "speed_m_s": 10}], **more}


def body(message):
    return message.encode() if isinstance(message, str) else json.dumps(message).encode()
