"""Only a clear yes accepts, a code counts however it was typed, and no reply meets silence."""

import pytest

from crashcall_store import incidents
from crashcall_store.answers import line_of
from crashcall_wording import replies
from crashcall_wording.phrasebook import Phrasebook
from crashcall_wording.settings import WordingSettings
from tests.notifier import world
from tests.notifier.world import FAMILY, FIRST, SECOND

ENGLISH = [Phrasebook(WordingSettings()).english]


def meaning(body, languages=ENGLISH):
    return "654321" in replies.codes_in(body) and replies.meaning_of(body, "654321", languages)


@pytest.mark.parametrize(
    "body",
    [
        "OK ६५४३२१", "ok ٦٥٤٣٢١", "ＯＫ　６５４３２１", "OK 654 321", "Ok 65-43-21!", "OK654321",
        "OK 654\u200c321", "\u200fyes\u00a0654\u00a0321.", "654321 👍🏽", "✔️ 654321", "654321",
    ],
)  # fmt: skip
def test_a_clear_yes_accepts_however_it_was_typed(body):
    assert meaning(body) == "acknowledge"


@pytest.mark.parametrize(
    "body", ["👎 654321", "❌ 654321", "👎🏿654321", "No. 654321", "Can’t go 654321"]
)
def test_a_clear_no_refuses(body):
    assert meaning(body) == "refuse"


@pytest.mark.parametrize(
    "body",
    [
        "654321??", "OK 654321?", "654321 ؟", "🤷 654321", "654321...", "- 654321", "not ok 654321",
        "👍👎 654321", "OK 654321 in 40", "OK 6543210", "OK 654321 123456",
    ],
)  # fmt: skip
def test_anything_else_is_no_answer(body):
    assert not meaning(body)


def test_a_language_has_its_own_words_and_a_no_in_either_wins(tmp_path):
    (tmp_path / "cs.toml").write_text('[words]\nyes = "přijímám, no"\nno = "ne"', encoding="utf-8")
    languages = [Phrasebook(WordingSettings(templates_dir=tmp_path)).language("cs"), *ENGLISH]
    said = [meaning(f"{word} 654321", languages) for word in ("Prijimam", "ok", "NE", "no")]
    assert said == ["acknowledge", "acknowledge", "refuse", "refuse"]


@pytest.mark.parametrize(("country", "digit"), [("+52", "1"), ("+54", "9")])
def test_a_mobile_is_known_with_or_without_its_extra_digit(country, digit):
    assert line_of(f"{country}{digit}0000000001") == line_of(f"{country}0000000001")
    assert line_of(f"{country}{digit}0000000001") != line_of(f"{country}0000000002")


async def test_a_reply_from_mexico_is_accepted_and_answered(rig):
    crew = [world.responder(1, "+520000000001")]
    await world.register(rig.store, responders=crew)
    crash = await rig.crash(responders=crew)
    assert "Yours: go" in await rig.reply_from("+5210000000001", f"OK {rig.code(crew[0].phone)}")
    assert await rig.status(crash) == "acknowledged"


async def test_a_thumbs_down_pages_the_next_crew_and_the_family_hears_of_no_help(rig):
    await rig.crash()
    assert "not expected" in await rig.reply(FIRST, f"👎 {rig.code(FIRST)}")
    assert (len(rig.texts(SECOND)), len(rig.texts(FAMILY))) == (1, 1)


async def test_the_first_unclear_reply_is_answered_and_an_auto_responder_is_not_argued_with(rig):
    crash = await rig.crash()
    said = [await rig.reply(FIRST, f"Driving, see {rig.link(FIRST)[:-30]}") for _ in range(2)]
    assert (f"OK {rig.code(FIRST)}" in said[0], said[1]) == (True, "")
    assert await rig.reply(FAMILY, "What has happened?") == ""
    await rig.reply(FIRST, f"Liked {rig.link(FIRST)}")
    timeline = str(await incidents.get_timeline(rig.store, crash.crash_id))
    assert "Driving" in timeline
    assert rig.link(FIRST)[-16:] not in timeline
