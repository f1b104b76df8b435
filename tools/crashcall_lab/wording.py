"""Results in words, for a terminal or a plot."""

from collections.abc import Sequence

from crashcall_detection.findings import Verdict


def printable(text: str) -> str:
    """A file's name can hold control codes, and bytes that are not text."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def headline(crash: Verdict) -> str:
    return f"{crash.severity} crash at {crash.impact_s:.2f} s"


def describe(file: str, crash: Verdict) -> str:
    at_least = "at least " if crash.lower_bound else ""
    facts = [
        crash.direction and f"struck at the {crash.direction}",
        crash.delta_v_kmh and f"delta-V {at_least}{crash.delta_v_kmh:.1f} km/h",
        crash.peak_g and f"peak {crash.peak_g:.1f} g",
        crash.clipped and "sensor clipped",
        crash.rollover and "rollover",
        crash.impacts > 1 and f"{crash.impacts} impacts",
        f"decided after {crash.decided_s - crash.impact_s:.3f} s",
    ]
    summary = ", ".join(fact for fact in facts if isinstance(fact, str))
    first = f"{printable(file)}: {headline(crash)}: {summary}"
    return "\n  ".join([first, *crash.reasons])


def markdown_table(rows: Sequence[Sequence[str]]) -> str:
    """Padded, so that it reads in a terminal and pastes into a page. The first row is the head."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [rows[0], ["-" * width for width in widths], *rows[1:]]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
