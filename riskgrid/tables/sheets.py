"""Prepare a workbook's sheets for the library that reads them.

It gives an error as an empty cell, and fills the whole rectangle around a sheet's values in memory.
"""

import io
import re
import zipfile
from pathlib import PurePosixPath
from typing import NamedTuple
from xml.etree import ElementTree

from riskgrid.tables import limits
from riskgrid.tables.source import Reading

NEVER_CALCULATED = "#NEVER CALCULATED"
TAG = rb"(?:\w+:)?"  # some writers give every tag a prefix
ERROR = re.compile(rb'(<%sc [^>]*?t=)"e"' % TAG)
UNCALCULATED = re.compile(
    rb'<c (r="\w+")(?![^>]*t="str")[^>]*>(?:<f[^<]*</f>|<f[^>]*/>)(?:<v ?/>|<v></v>)?</c>'
)
ROW_NUMBER = re.compile(rb'(<%srow (?:[^>]*? )?r=")(\d+)' % TAG)
PLACE = re.compile(rb'(<%sc (?:[^>]*? )?r=")([A-Z]+)(\d+)' % TAG)
COLUMN = re.compile(rb' r="([A-Z]+)\d')
BLANK = re.compile(rb"<%sc(?: [^>]*)?/>|<%sdimension [^>]*/>" % (TAG, TAG))
BLANK_ROW = re.compile(rb"<%srow [^>]*(?:/>|></%srow>)" % (TAG, TAG))
LEFT_AS_IT_IS, FREELY_SPANNED, SPANNED_A_VALUE = 10_000, 2 * 10**6, 30  # cells


class Prepared(NamedTuple):
    data: bytes
    rows: dict[str, list[int]]  # of each sheet that was closed up, its rows' true numbers


def prepared(data: bytes, reading: Reading) -> Prepared:
    archive = zipfile.ZipFile(io.BytesIO(data))
    expanded = max(len(data) * limits.HIGHEST_COMPRESSION, limits.FREELY_EXPANDED)
    most = min(expanded, limits.LARGEST_WHOLE_FILE)
    if sum(own.file_size for own in archive.infolist()) > most:
        raise reading.refusal(f"unpacks to over {most:,} bytes, the limit for a file of its size")
    changed, rows = {}, {}
    for name, member in _sheets(archive).items():
        sheet = _with_errors_as_text(given := archive.read(member))
        if _is_sparse(sheet, LEFT_AS_IT_IS):
            sheet, rows[name] = _closed_up(sheet, reading)
            if _is_sparse(sheet, FREELY_SPANNED):
                raise reading.refusal(f"has its cells scattered too far over the sheet {name}")
        if sheet != given:
            changed[member] = sheet
    if not changed:
        return Prepared(data, rows)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as copy:
        for member in archive.namelist():
            copy.writestr(member, changed.get(member) or archive.read(member))
    return Prepared(buffer.getvalue(), rows)


def _sheets(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each one's member of the archive, by its name."""
    try:
        book, links = (
            ElementTree.fromstring(archive.read(name))
            for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
        targets = {own.attrib["Id"]: own.attrib["Target"] for own in links}
        found = {
            sheet.attrib["name"]: str(PurePosixPath("/xl", targets[value]))[1:]
            for sheet in book.iterfind(".//{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id")
        }
    except (KeyError, ElementTree.ParseError):
        return {}  # another format, or one that the library will refuse
    return {name: member for name, member in found.items() if member in archive.namelist()}


def _with_errors_as_text(sheet: bytes) -> bytes:
    if b't="e"' in sheet:
        sheet = ERROR.sub(rb'\1"str"', sheet)
    if b"<f" in sheet:
        sheet = UNCALCULATED.sub(rb'<c \1 t="str"><v>%s</v></c>' % NEVER_CALCULATED.encode(), sheet)
    return sheet


def _is_sparse(sheet: bytes, allowed: int) -> bool:
    height = max((int(own[2]) for own in ROW_NUMBER.finditer(sheet)), default=0)
    width = max(map(_number_of, {own[1] for own in COLUMN.finditer(sheet)}), default=0)
    values = (sheet.count(b"v>") + sheet.count(b"is>")) // 2
    return height * width > max(allowed, SPANNED_A_VALUE * values)


def _closed_up(sheet: bytes, reading: Reading) -> tuple[bytes, list[int]]:
    """Without its empty rows and columns, but for those that the setting header_row counts."""
    sheet = BLANK_ROW.sub(b"", BLANK.sub(b"", sheet))
    counted = range(1, (reading.settings.header_row or 0) + 1)
    used = [int(own[2]) for own in ROW_NUMBER.finditer(sheet)]
    rows = sorted({*counted, *used, *(int(own[3]) for own in PLACE.finditer(sheet))})
    row_of = {row: b"%d" % place for place, row in enumerate(rows, 1)}
    columns = sorted({*COLUMN.findall(sheet)}, key=_number_of)
    column_of = {name: _letters(place) for place, name in enumerate(columns, 1)}
    sheet = ROW_NUMBER.sub(lambda own: own[1] + row_of[int(own[2])], sheet)
    return PLACE.sub(lambda own: own[1] + column_of[own[2]] + row_of[int(own[3])], sheet), rows


def _number_of(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _letters(number: int) -> bytes:
    return _letters((number - 1) // 26) + bytes([65 + (number - 1) % 26]) if number else b""
