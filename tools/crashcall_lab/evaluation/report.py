"""Scores as JSON, or as a Markdown table for each origin."""

import json
from collections.abc import Iterator, Sequence
from itertools import groupby

from crashcall_lab.evaluation.scores import Score, median_and_worst
from crashcall_lab.wording import markdown_table, printable

_HEADER = (
    "algorithm", "found", "severe", "false alarms", "per hour", "95% bound", "dV error", "decided",
)  # fmt: skip
_KEY = (
    "severe: severe crashes graded so. dV error (km/h), decided (s after the impact):"
    " median, worst."
)


def as_json(score: Score) -> str:
    names = (
        "origin", "algorithm", "cases", "hours", "crashes", "found", "severe", "found_severe",
        "false_alarms", "false_alarms_per_hour", "false_alarms_per_hour_95", "missed",
        "false_alarms_in", "trained_on", "unit", "above_minor",
    )  # fmt: skip
    fields = {name: getattr(score, name) for name in names}
    for name, values in (
        ("delta_v_error_kmh", score.delta_v_errors_kmh),
        ("decision_s", score.decision_times_s),
    ):
        fields[f"median_{name}"], fields[f"worst_{name}"] = median_and_worst(values)
    return json.dumps({k: round(v, 4) if isinstance(v, float) else v for k, v in fields.items()})


def as_text(scores: Sequence[Score]) -> Iterator[str]:
    for origin, group in groupby(scores, key=lambda score: score.origin):
        rows = list(group)
        fullest = max(rows, key=lambda score: score.cases)
        yield f"{printable(origin)}: {fullest.cases} cases, {_duration(fullest.hours)}\n"
        yield markdown_table([_HEADER, *map(_row, rows)]) + "\n"
        for score in rows:
            if score.trained_on:
                yield f"{score.algorithm} skips {len(score.trained_on)} that it was trained on.\n"
    yield _KEY


def _row(score: Score) -> tuple[str, ...]:
    return (
        score.algorithm,
        f"{score.found}/{score.crashes}" if score.crashes else "-",
        f"{score.found_severe}/{score.severe}" if score.severe else "-",
        str(score.false_alarms),
        _rate(score.false_alarms_per_hour),
        _rate(score.false_alarms_per_hour_95),
        _pair(score.delta_v_errors_kmh, ".1f"),
        _pair(score.decision_times_s, ".3f"),
    )


def _duration(hours: float) -> str:
    return f"{hours:.1f} hours" if hours >= 2 else f"{hours * 60:.1f} minutes"


def _rate(per_hour: float | None) -> str:
    return "-" if per_hour is None else format(per_hour, ".3g" if per_hour < 100 else ".0f")


def _pair(values: Sequence[float], spec: str) -> str:
    return ", ".join(format(value, spec) for value in median_and_worst(values)) if values else "-"
