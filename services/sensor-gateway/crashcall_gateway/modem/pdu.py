"""A text as SMS-SUBMIT PDUs (3GPP TS 23.040 and 23.038). No I/O."""

_ALPHABET = (
    "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ\x1bÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?"
    "¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà"
)
_ESCAPED = dict(zip("^{}\\[~]|€", b"\x14\x28\x29\x2f\x3c\x3d\x3e\x40\x65", strict=True))
_SEPTETS = {char: bytes([code]) for code, char in enumerate(_ALPHABET) if char != "\x1b"}
_SEPTETS |= {char: bytes([0x1B, code]) for char, code in _ESCAPED.items()}
_SUBMIT, _HAS_HEADER = 0x01, 0x40
_GSM7, _UCS2 = 0x00, 0x08


def is_gsm7(text: str) -> bool:
    return all(char in _SEPTETS for char in text)


def submit_pdus(number: str, text: str, reference: int) -> list[bytes]:
    """One for each part, without the service centre's address. Parts share the `reference`."""
    latin = is_gsm7(text)
    chars = [_SEPTETS[char] if latin else char.encode("utf-16-be", "replace") for char in text]
    whole, part = (160, 153) if latin else (140, 134)
    parts = _split(chars, whole if sum(map(len, chars)) <= whole else part)
    pdus = []
    for index, body in enumerate(parts, 1):
        header = bytes([5, 0, 3, reference % 256, len(parts), index]) if len(parts) > 1 else b""
        data = _packed(header, body) if latin else bytes([len(header + body)]) + header + body
        first = bytes([_SUBMIT | (_HAS_HEADER if header else 0), 0])
        pdus.append(first + _address(number) + bytes([0, _GSM7 if latin else _UCS2]) + data)
    return pdus


def _split(chars: list[bytes], size: int) -> list[bytes]:
    """Never inside a character: neither an escape nor a surrogate pair is cut."""
    parts = [b""]
    for char in chars:
        if len(parts[-1]) + len(char) > size:
            parts.append(b"")
        parts[-1] += char
    return parts


def _packed(header: bytes, septets: bytes) -> bytes:
    skipped = -(-len(header) * 8 // 7)  # the text starts on a septet's boundary
    bits = int.from_bytes(header, "little")
    bits |= sum(septet << 7 * at for at, septet in enumerate(septets, skipped))
    count = skipped + len(septets)
    return bytes([count]) + bits.to_bytes(-(-count * 7 // 8), "little")


def _address(number: str) -> bytes:
    digits = number.removeprefix("+")
    padded = digits + "F" * (len(digits) % 2)
    swapped = "".join(padded[at + 1] + padded[at] for at in range(0, len(padded), 2))
    return bytes([len(digits), 0x91 if number.startswith("+") else 0x81]) + bytes.fromhex(swapped)
