"""Numbers and times as people, spreadsheets and loggers write them."""

import re
import unicodedata
from datetime import UTC, datetime

BLANKS = frozenset({"", "-", "--", "—", "–", "n/a", "null"})

_MAX_CHARS = 60
_MINUS = str.maketrans("−–‒", "---")
_NUMBER = re.compile(
    r"(?P<open>\()?(?P<sign>[-+]?) ?(?P<digits>(?:\d+(?:[ '’]\d{3})+|\d*)[\d.,]*)"
    r"(?P<exponent>[eE][-+]?\d+)?(?(open)\))(?P<minus>-$)? ?(?P<unit>.*)"
)
_CLOCK = re.compile(r"(?:(\d+):)?(\d\d?):(\d\d(?:\.\d+)?)")
_COLON_FRACTION = re.compile(r"(\d\d?)[:-](\d\d)[:-](\d\d)[:_](\d{3,6})$")
_NAMED_MONTH = re.compile(
    r"(?P<day>\d\d?)[- ](?P<month>[^\W\d]{3,9})\.?[- ](?P<year>\d{4}),? (?P<clock>.+)"
)
_JAVA_DATE = re.compile(
    r"\w{3} (?P<month>\w{3}) (?P<day>\d\d) (?P<clock>[\d:]{8} (?:GMT|UTC)\S*) (?P<year>\d{4})"
)
# How each month's name starts in English, Spanish, French, German, Portuguese, Italian and Dutch.
_MONTHS = (
    "jan|ene|gen|jän", "feb|fév|fev", "mar|mär|mrz|mrt", "apr|abr|avr", "may|mai|mag|mei",
    "jun|juin|giu", "jul|juil|lug", "aug|ago|aoû", "sep|set", "oct|okt|out|ott", "nov",
    "dec|dic|déc|dez",
)  # fmt: skip
_LOCAL_DATE = re.compile(r"(\d\d?)([./])(\d\d?)\2(\d{4}),? ")


def parse_number(cell: str, grouping: str | None = None) -> tuple[float, str]:
    """The value and any unit typed after it. A lone mark is decimal, unless it is `grouping`."""
    match = _NUMBER.fullmatch(unicodedata.normalize("NFKC", cell[:_MAX_CHARS]).translate(_MINUS))
    if not match or len(cell) > _MAX_CHARS:
        raise ValueError("not a number")
    digits = re.sub(r"[ '’]", "", match["digits"])
    marks = re.findall(r"[.,]", digits)
    if len(marks) > 1 or (marks and marks[0] == grouping):
        if not re.fullmatch(rf"\d{{1,3}}(\{marks[0]}\d{{3}})+((?!\{marks[0]})[.,]\d*)?", digits):
            raise ValueError("not a number")
        digits = digits.replace(marks[0], "")
    value = float(digits.replace(",", ".") + (match["exponent"] or ""))
    negative = match["open"] or match["minus"] or match["sign"] == "-"
    return -value if negative else value, match["unit"]


def decimal_marks(text: str) -> set[str]:
    """The marks that some number here uses in a way that cannot be a grouping of thousands."""
    pattern = r"(?<![\d.,])(0|\d{4,})M\d|\dM(\d\d?|\d{4,})(?!\d)"
    return {m for m in ".," if m in text and re.search(pattern.replace("M", re.escape(m)), text)}


def parse_time_s(cell: str) -> float:
    """Unix seconds for a date and time, UTC unless it says otherwise; or seconds for h:mm:ss."""
    try:
        time = datetime.fromisoformat(cell)
    except ValueError:
        cell = _COLON_FRACTION.sub(r"\1:\2:\3.\4", cell)
        if clock := _CLOCK.fullmatch(cell.replace(",", ".")):
            return int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + float(clock[3])
        time = datetime.fromisoformat(_as_iso(cell))
    return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()


def _as_iso(cell: str) -> str:
    if date := _LOCAL_DATE.match(cell):
        first, second = int(date[1]), int(date[3])
        if date[2] == "/" and first != second and max(first, second) <= 12:
            raise ValueError("the day and the month could be either way round")
        day, month = (second, first) if second > 12 else (first, second)
        cell = f"{date[4]}-{month:02}-{day:02} {cell[date.end() :]}"
    elif date := _NAMED_MONTH.fullmatch(cell) or _JAVA_DATE.fullmatch(cell):
        name = date["month"].lower()
        month = next((n for n, starts in enumerate(_MONTHS, 1) if re.match(starts, name)), 0)
        cell = f"{date['year']}-{month:02}-{date['day']:0>2} {date['clock']}"
    cell = re.sub(r" ?(UTC|GMT)(?=[-+])| (?=[-+]\d)", "", cell.replace("/", "-"))
    return re.sub(r" ?(UTC|GMT)$", "Z", cell)
