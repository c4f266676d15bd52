"""What calamine leaves out of an ods workbook: its size, merges, codes, durations and failed formulas."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from cisql.sources.text._cells import FORMULA

_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


class Block(NamedTuple):
    """A cell that holds something, with its repeats."""

    sheet: str
    rows: range
    columns: range
    merged_rows: int
    correction: Any  # None where calamine has the value right


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _correction(cell: dict[str, str], shown: str, checks_formulas: bool) -> Any:
    if found := _DURATION.fullmatch(cell.get("time-value", "")):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
        length = datetime.timedelta(days, seconds, minutes=minutes, hours=hours)
        return -length if found[1] else length if length.days else None
    if re.fullmatch(r"0\d+", shown) and float(cell.get("value", "nan")) == float(shown):  # a code, as 007
        return shown
    if "formula" in cell and re.fullmatch(r"#[A-Z/0]+[!?]?|Err:\d+", shown):  # OpenOffice stores it as 0
        return shown
    if "formula" in cell and "value-type" not in cell and checks_formulas:
        return FORMULA + cell["formula"].removeprefix("of:")
    return None


def blocks(path: Path, checks_formulas: bool) -> Iterator[Block]:
    sheet, rows = "", range(0)
    with zipfile.ZipFile(path) as archive, archive.open("content.xml") as content:
        for event, element in ElementTree.iterparse(content, ("start", "end")):
            if event == "start" and element.tag.endswith("}table"):
                sheet, rows = _attributes(element).get("name", ""), range(0)
            elif event == "end" and element.tag.endswith("}table-row"):
                rows = range(rows.stop, rows.stop + int(_attributes(element).get("number-rows-repeated", 1)))
                columns = range(0)
                for child in element:
                    cell, shown = _attributes(child), "".join(child.itertext())
                    columns = range(columns.stop, columns.stop + int(cell.get("number-columns-repeated", 1)))
                    if "value-type" in cell or "formula" in cell:
                        # A formula whose result is empty text still has a paragraph.
                        correction = _correction(cell, shown, checks_formulas and not len(child))
                        yield Block(sheet, rows, columns, int(cell.get("number-rows-spanned", 1)), correction)
                element.clear()
