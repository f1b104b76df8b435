"""How many segments a text takes, which is what carriers limit. No I/O."""

import math

# GSM 03.38. A character of the extension takes two places.
_BASIC = frozenset(
    "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?"
    "¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà"
)
_EXTENSION = frozenset("\f^{}\\[~]|€")


def segments_of(text: str) -> int:
    if set(text) <= _BASIC | _EXTENSION:
        length, alone, split = len(text) + sum(c in _EXTENSION for c in text), 160, 153
    else:
        length, alone, split = len(text.encode("utf-16-le")) // 2, 70, 67
    return 1 if length <= alone else math.ceil(length / split)
