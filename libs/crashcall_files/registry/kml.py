"""The placemarks of a KML file. Nothing that it links to is fetched."""

import html
import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from crashcall_files.registry.coordinates import middle_as_wkt
from crashcall_files.registry.sheets import GEOMETRY
from crashcall_files.tables.notes import shown
from crashcall_files.tables.text import clean, is_legacy
from crashcall_runtime.errors import UserError

MAX_ELEMENTS = 1_000_000
MAX_DEPTH = 100

_DECLARED = re.compile(r"""<\?xml[^>]{0,80}encoding=["']([\w-]+)""")
# ArcGIS and QGIS put a feature's attributes in its description, as an HTML table.
_DESCRIBED = re.compile(r"(?i)<t[dh][^<>]*>([^<>]{1,80})</t[dh]>\s*<td[^<>]*>([^<>]*)</td>")


def kml_features(file: str, content: str) -> list[dict[str, str]]:
    root = _parse(file, _decoded(file, content).lstrip())
    if placemarks := list(root.iter("Placemark")):
        return [_cells(placemark) for placemark in placemarks]
    if root.find(".//NetworkLink") is not None:
        raise UserError(f"{file} only links to a map online: export it again with its data")
    raise UserError(f"{file} is XML that starts with {shown(root.tag)}, and has no KML placemarks")


def _decoded(file: str, content: str) -> str:
    if not is_legacy(content):
        return content
    declared = _DECLARED.search(content[:200])
    try:
        return content.encode(errors="surrogateescape").decode(declared[1] if declared else "utf-8")
    except (LookupError, UnicodeError):
        raise UserError(
            f"{file} is not in the encoding that it declares: give --encoding"
        ) from None


def _parse(file: str, content: str) -> Element:
    """Prefixes are dropped and not resolved, since published files often leave one undeclared."""
    if content.count("<") > 2 * MAX_ELEMENTS:
        raise UserError(f"{file} has more than {MAX_ELEMENTS} XML elements: split it")
    builder, parser, open_tags = TreeBuilder(), expat.ParserCreate(), list[str]()

    def start(tag: str, attributes: dict[str, str]) -> None:
        open_tags.append(tag.rpartition(":")[2])
        if len(open_tags) > MAX_DEPTH:
            raise UserError(f"{file} is nested more than {MAX_DEPTH} deep")
        if open_tags[-1] == "Placemark" and open_tags.count("Placemark") > 1:
            raise UserError(f"{file}, line {parser.CurrentLineNumber}: a placemark holds another")
        builder.start(open_tags[-1], attributes)

    def refuse_entity(*_: object) -> None:
        raise UserError(f"{file} declares XML entities, which KML has no use for")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: builder.end(open_tags.pop())
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse_entity
    try:
        parser.Parse(content, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise UserError(f"{file}, line {error.lineno}: not valid XML: {cause}") from None
    return builder.close()


def _cells(placemark: Element) -> dict[str, str]:
    tags = ("name", "address", "phoneNumber")
    cells = {tag: text for tag in tags if (text := placemark.findtext(tag))}
    described = _DESCRIBED.findall(placemark.findtext("description", ""))
    data = [
        *((e.get("name", ""), e.findtext("value", "")) for e in placemark.iter("Data")),
        *((e.get("name", ""), e.text or "") for e in placemark.iter("SimpleData")),
        *((html.unescape(name), html.unescape(value)) for name, value in described),
    ]
    for name, value in data:
        cells.setdefault(clean(name), "" if value == "<Null>" else value)
    return cells | {GEOMETRY: middle_as_wkt(_positions(placemark))}


def _positions(placemark: Element) -> list[list[str]]:
    """Its pin, or else its outline. A line is a road or a border, and has no place."""
    text = placemark.findtext(".//Point/coordinates")
    text = text or placemark.findtext(".//Polygon//coordinates", "")
    compact = ",".join(part.strip() for part in text.split(","))
    return [position.split(",") for position in compact.split()]
