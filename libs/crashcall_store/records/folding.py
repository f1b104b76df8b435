"""Text as it is searched."""

import unicodedata

_UNSEARCHED = str.maketrans("", "", "-‐–.,'’·()+" + "".join(map(chr, range(0x300, 0x370))))


def folded(text: str) -> str:
    """Without case, accents, spaces, or the punctuation of plates, names and phone numbers."""
    return unicodedata.normalize("NFKD", text).casefold().translate(_UNSEARCHED).replace(" ", "")
