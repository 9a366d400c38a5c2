"""What calamine does not tell of a workbook's sheets.

It gives an empty cell for an error and for a formula that was never calculated, and it allocates
the whole rectangle that a sheet's cells span.
"""

import io
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

from fartail._base.extras import require
from fartail._files import max_sizes
from fartail._files.cells import UNCALCULATED
from fartail._files.content import Content

_BLOCK = 1 << 22
_PREFIX = re.compile(rb"(</?)\w+:")
_FILLED_CELL = re.compile(rb'<c (?:[^>]* )?r="([A-Z]{1,3})(\d+)"[^>/]*>')
_CELL = re.compile(rb"<c ([^>]*[^/])>(<f[^>]*/>|<f[^>]*>[^<]*</f>)?(?:<v>([^<]*)</v>|<v ?/>)?</c>")
_PLACE = re.compile(rb'\br="([A-Z]{0,3})(\d+)"')
_HIDDEN_ROW = re.compile(rb'<row [^>]*hidden="(?:1|true)"[^>]*>')


@dataclass
class Facts:
    #: The row, the column and the text of each cell that would be lost, from 0.
    lost: list[tuple[int, int, str]] = field(default_factory=list)
    #: The rows that are hidden, from 1.
    hidden: set[int] = field(default_factory=set)


def inspect(content: Content) -> dict[str, Facts]:
    """The facts of each sheet, by name. Checks the limits before calamine allocates."""
    if content.data[:2] != b"PK":
        return _of_xls(content)
    with content.open() as file, zipfile.ZipFile(file) as archive:
        max_sizes.check_unpacked(
            sum(part.file_size for part in archive.infolist()), len(content.data)
        )
        parts = set(archive.namelist())
        if parts.isdisjoint({"[Content_Types].xml", "content.xml"}):
            raise ValueError("this is a zip archive and no workbook; unpack it first")
        if "content.xml" in parts:
            return _of_ods(archive)
        if not parts >= {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"}:
            return {}
        targets = {
            link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/")
            for link in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        }
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        is_stale = any(
            each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind(".//{*}calcPr")
        )
        return {
            sheet.get("name", ""): _of_xlsx(archive, targets[value], is_stale)
            for sheet in book.iterfind(".//{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id") and targets.get(value) in parts
        }


def _of_xlsx(archive: zipfile.ZipFile, part: str, is_stale: bool) -> Facts:
    """A writer that cannot calculate stores 0 for each formula, and marks the book as stale."""
    facts = Facts()
    rest = b""
    height = width = filled = 0
    with archive.open(part) as xml:
        while block := xml.read(_BLOCK):
            done, _, rest = (rest + block).rpartition(b"row>")
            done = _PREFIX.sub(rb"\1", done) if b":c " in done else done
            if cells := _FILLED_CELL.findall(done):
                height = max(height, int(cells[-1][1]))
                filled = filled + len(cells)
                width = max(width, *(_position(letters) + 1 for letters in {c[0] for c in cells}))
            max_sizes.check_sheet(height, width, filled)
            hidden = (_PLACE.search(row) for row in _HIDDEN_ROW.findall(done))
            facts.hidden |= {int(place[2]) for place in hidden if place}
            for head, formula, value in (
                _CELL.findall(done) if b'"e"' in done or b"<f" in done else ()
            ):
                is_empty = not value or (is_stale and value == b"0")
                is_lost = b't="e"' in head or (formula and is_empty and b't="str"' not in head)
                if is_lost and (place := _PLACE.search(head)):
                    text = UNCALCULATED if is_empty else value.decode()
                    facts.lost.append((int(place[2]) - 1, _position(place[1]), text))
    return facts


def _position(letters: bytes) -> int:
    return sum(26**power * (letter - 64) for power, letter in enumerate(letters[::-1])) - 1


def _of_xls(content: Content) -> dict[str, Facts]:
    xlrd = require("xlrd", "excel", "Reading an xls workbook")
    book = xlrd.open_workbook(
        file_contents=content.data[:], formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    return {
        sheet.name: Facts(
            [
                (row, column, xlrd.error_text_from_code.get(cell.value, "#ERROR"))
                for row, cells in enumerate(sheet.get_rows())
                for column, cell in enumerate(cells)
                if cell.ctype == xlrd.XL_CELL_ERROR
            ],
            {row + 1 for row, about in sheet.rowinfo_map.items() if about.hidden},
        )
        for sheet in book.sheets()
    }


def _of_ods(archive: zipfile.ZipFile) -> dict[str, Facts]:
    def attributes(element: ElementTree.Element) -> list[tuple[str, str]]:
        return [(key.rpartition("}")[2], value) for key, value in element.items()]

    sheets = {}
    facts = Facts()
    row = 0
    with archive.open("content.xml") as xml:
        for _, element in ElementTree.iterparse(xml):
            if element.tag.endswith("}table"):
                sheets[dict(attributes(element)).get("name", "")] = facts
                facts = Facts()
                row = 0
            elif element.tag.endswith("}table-row"):
                own = dict(attributes(element))
                column = 0
                rows = range(row, row := row + int(own.get("number-rows-repeated", 1)))
                if own.get("visibility", "visible") != "visible":
                    facts.hidden.update(range(rows.start + 1, rows[:100_000].stop + 1))
                for cell in element:
                    pairs = attributes(cell)
                    text = "".join(cell.itertext()).strip()
                    own = dict(pairs)
                    columns = range(
                        column, column := column + int(own.get("number-columns-repeated", 1))
                    )
                    is_error = ("value-type", "error") in pairs or (
                        "formula" in own and text.startswith(("#", "Err:"))
                    )
                    if is_error or ("formula" in own and "value-type" not in own and not len(cell)):
                        max_sizes.check_sheet(rows.stop, columns.stop, len(facts.lost))
                        facts.lost += [(r, c, text or UNCALCULATED) for r in rows for c in columns]
                element.clear()
    return sheets
