import pytest

from crashcall_files.phones import normalise_phone


@pytest.mark.parametrize(
    ("typed", "region", "number"),
    [
        ("+1 (202) 555-0101", None, "+12025550101"),
        ("\u202a+1\xa0202–555–0101\u202c", None, "+12025550101"),
        ("202.555.0101", "us", "+12025550101"),
        ("2025550101.0", "US", "+12025550101"),
        ("12025550101", "US", "+12025550101"),
        ("+1 555 0101", None, "+15550101"),
        ("+1 555 555 0101", None, "+15555550101"),
        ("'+44 (0)7700 900123", "US", "+447700900123"),
        ('="+447700900123"', None, "+447700900123"),
        ("0044 7700 900123", None, "+447700900123"),
        ("0044 7700 900123", "US", "+447700900123"),
        ("011 44 7700 900123", "US", "+447700900123"),
        ("07700 900123", "UK", "+447700900123"),
        ("(+44) ٧٧٠٠ ９００１２３", None, "+447700900123"),
    ],
)
def test_a_number_as_people_type_it_is_normalised(typed, region, number):
    assert normalise_phone(typed, region) == number


@pytest.mark.parametrize(
    ("typed", "region", "cause"),
    [
        ("202 555 0101", None, "no country code"),
        ("447700900123", None, "no country code"),
        ("4.47701E+11", "GB", "rounded by a spreadsheet"),
        ("-857", "US", "formula"),
        ("12025550101", "DE", "ambiguous"),
        ("555 0101", "US", "area code"),
        ("+1 202 555 01", None, "too few or too many"),
        ("+1 202 555 0101 / +1 202 555 0102", None, "one phone number"),
        ("+1 202 555 0101 x12", None, "extension"),
        ("+999 202 555 0101", None, "does not exist"),
        ("112", "GB", "too few"),
        ("ask the desk", "US", "one phone number"),
        ("202 555 0101", "Narnia", "not a country code"),
    ],
)
def test_a_doubtful_number_is_refused_without_being_repeated(typed, region, cause):
    with pytest.raises(ValueError, match=cause) as refusal:
        normalise_phone(typed, region)
    assert typed not in str(refusal.value)


@pytest.mark.parametrize("mark", ["\ufe0d", "\ufe0f", "\u034f", "\u3164"])
def test_invisible_marks_in_a_pasted_number_are_ignored(mark):
    assert normalise_phone(f"+1{mark}-202-555-0105") == "+12025550105"


def test_a_character_that_does_not_belong_is_named():
    with pytest.raises(ValueError, match=r"U\+041E"):
        normalise_phone("+1 202 555 \u041e105")
