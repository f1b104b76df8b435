"""Puts what the file readers and the commands say into a fleet manager's words.

They name fields and flags. The page has a label or a control for each, and names that instead.
"""

import re

# As the page's forms label them.
LABELS = {
    "vehicle_id": "Vehicle number",
    "type": "Type",
    "plate": "Plate",
    "driver": "Driver",
    "vin": "VIN",
    "speed_limit_kmh": "Speed limit",
    "forward": "Unit's forward axis",
    "algorithms": "Extra methods",
    "unit": "Kind of unit",
    "device_id": "Tracker number",
    "role": "Role",
    "name": "Name",
    "phone": "Phone",
    "email": "E-mail",
    "language": "Language",
    "notify_url": "Chat or push address",
    "responder_id": "Call sign",
    "kind": "Kind",
    "lat": "Latitude",
    "lon": "Longitude",
    "point": "Position",
    "lon_lat": "Position, longitude first",
    "feature_geometry": "Position on the map",
    "id": "List's own number",
    "place": "Town or address",
    "status": "Status",
    "open": "Is open",
    "closed": "Is closed",
}

_PHRASES = {
    r"--column FIELD=NAME chooses a column": "Choose the columns below.",
    r"has no header with a column": "has no column for the",
    r"--column lon_lat=NAME reverses that": "to reverse that, choose it under Columns",
    r"give the country with --region or the setting phone_region": "choose the phones' country",
    r"give --encoding(, such as .*? or gbk)?": "choose its alphabet",
    r"give --kind [\w|]+": "choose what the list holds",
    r"--sheet chooses one": "you can choose another sheet",
    r"; --replace removes those not in the file": ", who is not in the file",
    r"nothing listens for trackers: .*": "the server takes no trackers yet: "
    "ask whoever runs it to open a port for them",
    r"Set CRASHCALL_PUBLIC_URL\.": "The checklist says how to get a public one.",
    r", in the device_id column .*": ", with Connect on its page.",
    r"\bdevice id\b": "tracker number",
    r"All its samples are now judged as those of a phone unit": "From now on, its unit is taken "
    "to be a phone, which may be dropped or carried about without raising an alarm",
    r"revoke it there": "disconnect it there",
    r"until they are revoked": "until you disconnect them",
    r"\b(dispatch|driver|owner|family) of \*": r"\1 for all vehicles",
    r"\b(Input|String) should": "should",
    r"\balgorithms\.\d+": "algorithms",
}
_QUOTED = r"(?<!\w)'[^'\n]*'|\"[^\"\n]*\""  # the user's own text, which stays as it is
_JARGON = "|".join(name for name in LABELS if "_" in name or name in ("lat", "lon"))
_LEADING = re.compile(rf"({_QUOTED})|(?:^|(?<=: )|(?<=; ))({'|'.join(LABELS)})(?=:)")
_WITHIN = re.compile(rf"({_QUOTED})|(?<![\w./-])({_JARGON})(?![\w/-]|\.\w)")


def in_plain_words(text: str) -> str:
    for pattern, plain in _PHRASES.items():
        text = re.sub(pattern, plain, text)
    text = _LEADING.sub(lambda match: match[1] or LABELS[match[2]], text)
    return _WITHIN.sub(lambda match: match[1] or LABELS[match[2]].lower(), text)
