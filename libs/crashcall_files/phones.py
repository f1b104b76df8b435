"""Phone numbers as people type them, in E.164. No message here repeats a number."""

import re
import unicodedata

import phonenumbers
from phonenumbers import NumberParseException, PhoneNumber, PhoneNumberFormat, ValidationResult

_MAX_CHARS = 100
_SCIENTIFIC = re.compile(r"[+-]?\d+([.,]\d+)?e[+-]?\d+", re.IGNORECASE)
_SPREADSHEET_DECIMAL = re.compile(r"(\+?\d{7,})[.,]0{1,2}")
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d{4}")
_EXTENSION = re.compile(r"\d\W*(ext\.?|extension|x|#)\W*\d+\W*$", re.IGNORECASE)
_DIALLED = re.compile(r"\(?\+?[\d\s().\-/]+")
_DASHES = re.compile("[\u2010-\u2015\u2212]")
_FILLERS = "\u115f\u1160\u2800\u3164\uffa0"
# +1 555 01xx is the short form of the numbers kept for fiction.
_FICTION = re.compile(r"\+155501\d\d")
_RETYPE = "format the column as text and type it again, starting with + and the country code"


def check_region(region: str) -> str:
    code = {"UK": "GB"}.get(region.strip().upper(), region.strip().upper())
    if code not in phonenumbers.SUPPORTED_REGIONS:
        raise ValueError(f"the phone region {region!r} is not a country code such as US or GB")
    return code


def normalise_phone(text: str, region: str | None = None) -> str:
    """The number in E.164, or ValueError. `region` is where one without a country code is.

    It need only be possible, not assigned: lists of assigned ranges lag behind the networks.
    """
    typed = _as_dialled(text)
    region = check_region(region) if region else None
    digits = re.sub(r"[^\d+]", "", typed)
    if digits.startswith("00") and not phonenumbers.is_possible_number_string(
        digits, region or "ZZ"
    ):
        typed = digits = "+" + digits[2:]
    if _FICTION.fullmatch(digits):
        return digits
    if not region and not digits.startswith("+"):
        raise ValueError(
            "has no country code: start it with + and the code, "
            "or give the country with --region or the setting phone_region"
        )
    number = _parse(typed, region)
    if typed.isdigit() and not typed.startswith("0"):
        _refuse_if_it_may_have_lost_a_plus(typed, number)
    _check_length(number)
    return _e164(number)


def _as_dialled(text: str) -> str:
    if len(text) > _MAX_CHARS:
        raise ValueError("is too long for a phone number")
    visible = "".join(c for c in text if not _is_invisible(c))
    typed = _DASHES.sub("-", unicodedata.normalize("NFKC", visible)).strip()
    typed = re.sub(r'^(tel:|[\'’=])\s*"?|"$', "", typed, flags=re.IGNORECASE)
    typed = re.sub(r"\d", lambda digit: str(int(digit[0])), typed)  # from any script
    if _SCIENTIFIC.fullmatch(typed):
        raise ValueError(f"was rounded by a spreadsheet, and digits may be lost: {_RETYPE}")
    if typed.startswith(("-", "#")) or _DATE.fullmatch(typed):
        raise ValueError(f"was taken for a formula or a date by a spreadsheet: {_RETYPE}")
    if _EXTENSION.search(typed):
        raise ValueError("has an extension, which cannot be dialled: give a direct number")
    if whole := _SPREADSHEET_DECIMAL.fullmatch(typed):
        return whole[1]
    if not _DIALLED.fullmatch(typed):
        odd = next((f"; it has U+{ord(c):04X}" for c in typed if not c.isascii()), "")
        raise ValueError(f"must be one phone number, with nothing else in the cell{odd}")
    return typed


def _is_invisible(character: str) -> bool:
    """Direction marks, variation selectors and fillers come along when a number is pasted."""
    return unicodedata.category(character) in ("Cf", "Mn", "Me") or character in _FILLERS


def _parse(typed: str, region: str | None) -> PhoneNumber:
    try:
        return phonenumbers.parse(typed, region)
    except NumberParseException as error:
        if error.error_type == NumberParseException.INVALID_COUNTRY_CODE:
            raise ValueError("starts with a country code that does not exist") from None
        raise ValueError("has too few or too many digits for a phone number") from None


def _refuse_if_it_may_have_lost_a_plus(digits: str, national: PhoneNumber) -> None:
    """Spreadsheets drop a leading +, which leaves what may pass for a number of this country."""
    try:
        abroad = phonenumbers.parse("+" + digits)
    except NumberParseException:
        return
    if abroad == national or not phonenumbers.is_valid_number(abroad):
        return
    written = phonenumbers.format_number(national, PhoneNumberFormat.NATIONAL)
    as_written_here = re.sub(r"\D", "", written) == digits
    if not (as_written_here and phonenumbers.is_valid_number(national)):
        raise ValueError(f"is ambiguous, as it may have lost a + or a 0: {_RETYPE}")


def _check_length(number: PhoneNumber) -> None:
    result = phonenumbers.is_possible_number_with_reason(number)
    if result == ValidationResult.IS_POSSIBLE_LOCAL_ONLY:
        raise ValueError("lacks its area code")
    if result != ValidationResult.IS_POSSIBLE or not 8 <= len(_e164(number)) <= 16:
        raise ValueError(f"has too few or too many digits for a number in +{number.country_code}")


def _e164(number: PhoneNumber) -> str:
    return phonenumbers.format_number(number, PhoneNumberFormat.E164)
