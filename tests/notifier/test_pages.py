"""The pages behind the links."""

from xml.etree import ElementTree

from crashcall_console.rules import sketch
from crashcall_store import answers
from crashcall_store.records.maps import Drawing, Road
from tests.notifier import world
from tests.notifier.world import DESK, FAMILY, FIRST, SITE


async def test_a_familys_link_shows_how_help_stands_and_can_do_nothing(rig):
    crash = await rig.crash(note="For the crew alone")
    page = await rig.page(FAMILY)
    assert ("Help is being called" in page, f'href="tel:{DESK}"' in page) == (True, True)
    assert not any(word in page for word in ("<button", "<script", "crew alone", "Delta-V"))
    response = await rig.http.post(rig.link(FAMILY), data={"answer": "acknowledge"})
    assert (response.status, await rig.status(crash)) == (400, "notified")
    await rig.page(FIRST, "acknowledge")
    assert "Crew 1, about 4 min" in await rig.page(FAMILY)


async def test_links_expire_once_their_crash_has_ended(rig, monkeypatch):
    crash = await rig.crash()
    monkeypatch.setattr(answers, "LINK_KEPT_S", -60)
    links = [rig.link(FIRST), rig.link(FAMILY), rig.link(FAMILY) + "/map.svg"]
    assert [(await rig.http.get(link)).status for link in links[:2]] == [200, 200]
    await rig.operator("close", crash)
    assert [(await rig.http.get(link)).status for link in links] == [404, 404, 404]


async def test_an_expired_link_says_so_in_its_recipients_language(idle_rig, monkeypatch, tmp_path):
    (tmp_path / "nl.toml").write_text('page.expired = "Deze link is verlopen"')
    relative = world.CONTACTS[0].model_copy(update={"language": "nl"})
    await world.register(idle_rig.store, contacts=[relative])
    monkeypatch.setattr(answers, "LINK_KEPT_S", -60)
    rig = await idle_rig.start(notifier_templates_dir=tmp_path)
    await rig.operator("close", await rig.crash())
    assert "Deze link is verlopen" in await rig.page(FAMILY)


async def test_clear_on_a_page_that_is_out_of_date_does_not_cover_a_new_sos(rig):
    crash = await rig.crash()
    await rig.page(FIRST, "arrived")
    revision = (await rig.stored(crash)).revision
    await world.update(rig.store, crash, sos_at=crash.time)
    assert "Not done" in await rig.page(FIRST, "clear", revision=revision)
    assert await rig.status(crash) == "acknowledged"


async def test_a_desk_that_accepts_promises_nothing_until_it_says_that_help_is_going(rig):
    await rig.crash(responders=[])
    await rig.page(DESK, "acknowledge")
    assert len(rig.texts(FAMILY)) == 1
    await rig.page(DESK, "outside_help")
    assert "Help is on its way." in rig.texts(FAMILY)[-1]


def test_a_roads_name_stays_text_on_the_map():
    name = "<script>&\x00"
    road = Road(kind="primary", name=name, points=[(SITE.lat, SITE.lon + n / 1000) for n in (2, 4)])
    picture = ElementTree.fromstring(sketch.draw(sketch.view_of(SITE, []), Drawing(roads=[road])))
    assert "<script>&" in [element.text for element in picture]
