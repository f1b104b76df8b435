from crashcall_locator.roads.importing import build_graph
from crashcall_locator.roads.names import find_named


def test_a_road_is_found_in_each_town_that_has_one_and_a_town_narrows_it(sketch):
    sketch.road((0, 0), (200, 0), name="Église Road")
    sketch.road((200, 0), (20_000, 0), name="Long Way")
    sketch.road((20_000, 0), (20_200, 0), name="Église Road")
    sketch.node((100, 50), place="town", name="Weston")
    sketch.node((20_100, 50), place="town", name="Easton")
    graph = build_graph(sketch.write())

    def names(text):
        return [place.name for place in find_named(graph, text).places]

    assert sorted(names("eglise  ROAD")) == ["Église Road, Easton", "Église Road, Weston"]
    for town in ("Easton", "Weston"):
        assert names(f"egliseroad, {town}")[0] == f"Église Road, {town}"
    assert names("east") == names("Nowhere Lane, Easton") == ["Easton"]
    assert names("nowhere") == names(" ") == []
