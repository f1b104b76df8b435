"""Whether a unit's clock can be believed. An old crash is merely late; one from 1970 is not."""

_EARLIEST_S = 1_577_836_800.0  # 2020; a unit with no clock starts in 1970, 1980 or 2000
_AHEAD_S = 300.0


def is_credible(unit_s: float, now_s: float) -> bool:
    return _EARLIEST_S <= unit_s <= now_s + _AHEAD_S


def correction_s(unit_s: float, now_s: float) -> float:
    """What to add to the unit's times, given that its clock read `unit_s` just now."""
    return 0.0 if is_credible(unit_s, now_s) else now_s - unit_s
